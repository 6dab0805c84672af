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
// reports must hold (Table 5.5.3.4.2-1). It sets no triggers, so the client
// reports only on request and in an emergency.
type LocationConfig struct {
	// Update keeps what the client has and this body does not mention;
	// otherwise the body replaces it.
	Update       bool
	NonEmergency *RequestedLocation
	Emergency    *RequestedLocation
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
	// The schema requires GeographicalAreaChange even when it is empty.
	config.CreateElement("TriggeringCriteria").CreateElement("GeographicalAreaChange")
	config.CreateElement("anyExt").CreateElement("EmergencyTriggeringCriteria").CreateElement("GeographicalAreaChange")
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
	if err := errors.Join(err1, err2); err != nil {
		return LocationConfig{}, err
	}
	update := config.SelectAttrValue("ConfigScope", "") == "Update"
	return LocationConfig{Update: update, NonEmergency: nonEmergency, Emergency: emergency}, nil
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
