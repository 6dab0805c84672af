package mcxml

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// LocationConfig is a location-info body that tells a client what its location
// reports must hold (Table 5.5.3.4.2-1). Without triggers, the client
// reports only on request and in an emergency.
type LocationConfig struct {
	// Update keeps what the client has and this body does not mention;
	// otherwise the body replaces it.
	Update       bool
	NonEmergency *RequestedLocation
	Emergency    *RequestedLocation
	Triggers     Triggers
}

// Triggers make a client report unasked. Each is known by its ID, and off without one.
type Triggers struct {
	CellChange, TrackingAreaChange, PLMNChange string
	Period                                     Threshold // in seconds
	Distance                                   Threshold // in metres
}

// changes ties the triggers that have only an ID to their elements.
func (t *Triggers) changes() []change {
	return []change{{"Cell", &t.CellChange}, {"TrackingArea", &t.TrackingAreaChange}, {"Plmn", &t.PLMNChange}}
}

type change struct {
	of string
	id *string
}

// Threshold is a trigger that fires when a value is reached.
type Threshold struct {
	ID    string
	Value uint32
}

func (t Threshold) addTo(criteria *etree.Element, name string) {
	if t.ID != "" {
		e := criteria.CreateElement(name)
		e.CreateAttr("TriggerId", t.ID)
		e.SetText(fmt.Sprint(t.Value))
	}
}

func parseThreshold(e *etree.Element) (Threshold, error) {
	if e == nil {
		return Threshold{}, nil
	}
	value, err := strconv.ParseUint(textAt(e), 10, 32)
	if err != nil {
		return Threshold{}, fmt.Errorf("location-info: %s: %w", e.Tag, err)
	}
	return Threshold{e.SelectAttrValue("TriggerId", ""), uint32(value)}, nil
}

// RequestedLocation is the content and the highest rate of one kind of report.
type RequestedLocation struct {
	ServingCell       bool
	NeighbouringCells bool
	MBMSServiceArea   bool
	MBSFNArea         bool
	Coordinate        bool
	MinimumInterval   time.Duration // whole seconds
}

const (
	nonEmergencyLocation = "NonEmergencyLocationInformation"
	emergencyLocation    = "EmergencyLocationInformation"
	minimumInterval      = "minimumIntervalLength"
)

type locationItem struct {
	name   string
	wanted *bool
}

func (r *RequestedLocation) items() []locationItem {
	return []locationItem{
		{"ServingEcgi", &r.ServingCell},
		{"NeighbouringEcgi", &r.NeighbouringCells},
		{"MbmsSaId", &r.MBMSServiceArea},
		{"MbsfnArea", &r.MBSFNArea},
		{"GeographicalCoordinate", &r.Coordinate},
	}
}

// Marshal encodes the body in the namespace of service s.
func (c LocationConfig) Marshal(s mcservice.Service) []byte {
	root := newRoot("location-info", s.LocationNamespace())
	config := root.CreateElement("Configuration")
	scope := "Full"
	if c.Update {
		scope = "Update"
	}
	config.CreateAttr("ConfigScope", scope)
	c.NonEmergency.addTo(config, nonEmergencyLocation)
	c.Emergency.addTo(config, emergencyLocation)
	criteria := config.CreateElement("TriggeringCriteria")
	for _, t := range c.Triggers.changes() {
		if *t.id != "" {
			criteria.CreateElement(t.of+"Change").CreateElement("Any"+t.of+"Change").CreateAttr("TriggerId", *t.id)
		}
	}
	c.Triggers.Period.addTo(criteria, "PeriodicReport")
	c.Triggers.Distance.addTo(criteria, "TravelledDistance")
	criteria.CreateElement("GeographicalAreaChange") // the schema requires it even when it is empty
	if s == mcservice.MCPTT {
		config.CreateElement("anyExt").CreateElement("EmergencyTriggeringCriteria").CreateElement("GeographicalAreaChange")
	}
	return serialise(root)
}

func (r *RequestedLocation) addTo(config *etree.Element, name string) {
	if r == nil {
		return
	}
	e := config.CreateElement(name)
	for _, item := range r.items() {
		if *item.wanted {
			e.CreateElement(item.name)
		}
	}
	e.CreateElement(minimumInterval).SetText(strconv.Itoa(int(r.MinimumInterval / time.Second)))
}

// ParseLocationConfig decodes a location-info body that holds a configuration.
func ParseLocationConfig(b []byte) (LocationConfig, error) {
	root, err := parseRoot(b, "location-info")
	if err != nil {
		return LocationConfig{}, err
	}
	config := root.SelectElement("Configuration")
	if config == nil {
		return LocationConfig{}, errors.New("location-info: no Configuration element")
	}
	nonEmergency, err1 := parseRequestedLocation(config.SelectElement(nonEmergencyLocation))
	emergency, err2 := parseRequestedLocation(config.SelectElement(emergencyLocation))
	period, err3 := parseThreshold(descend(config, "TriggeringCriteria", "PeriodicReport"))
	distance, err4 := parseThreshold(descend(config, "TriggeringCriteria", "TravelledDistance"))
	triggers := Triggers{Period: period, Distance: distance}
	for _, t := range triggers.changes() {
		if e := descend(config, "TriggeringCriteria", t.of+"Change", "Any"+t.of+"Change"); e != nil {
			*t.id = e.SelectAttrValue("TriggerId", "")
		}
	}
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return LocationConfig{}, err
	}
	update := config.SelectAttrValue("ConfigScope", "") == "Update"
	return LocationConfig{Update: update, NonEmergency: nonEmergency, Emergency: emergency, Triggers: triggers}, nil
}

func parseRequestedLocation(e *etree.Element) (*RequestedLocation, error) {
	if e == nil {
		return nil, nil
	}
	seconds, err := strconv.ParseUint(textAt(e, minimumInterval), 10, 32)
	if err != nil {
		return nil, fmt.Errorf("location-info: %s/%s: %w", e.Tag, minimumInterval, err)
	}
	r := &RequestedLocation{MinimumInterval: time.Duration(seconds) * time.Second}
	for _, item := range r.items() {
		*item.wanted = e.SelectElement(item.name) != nil
	}
	return r, nil
}
