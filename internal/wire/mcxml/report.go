package mcxml

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// Coordinate is a point as TS 23.032 clause 6.1 codes it, in 24 bits each way.
type Coordinate struct {
	Latitude, Longitude uint32
}

const (
	quarterTurn = 1 << 23 // of latitude, whose next bit is its sign
	fullTurn    = 1 << 24 // of longitude
)

// NewCoordinate codes degrees north and east.
func NewCoordinate(north, east float64) Coordinate {
	c := Coordinate{
		Latitude:  min(uint32(math.Abs(north)/90*quarterTurn), quarterTurn-1),
		Longitude: uint32(int32(math.Floor(east/360*fullTurn))) % fullTurn,
	}
	if north < 0 {
		c.Latitude |= quarterTurn
	}
	return c
}

// Degrees is the inverse of [NewCoordinate].
func (c Coordinate) Degrees() (north, east float64) {
	north = float64(c.Latitude%quarterTurn) * 90 / quarterTurn
	if c.Latitude >= quarterTurn {
		north = -north
	}
	if east = float64(c.Longitude) * 360 / fullTurn; east >= 180 {
		east -= 360
	}
	return north, east
}

// MetresTo is the great-circle distance to another point.
func (c Coordinate) MetresTo(other Coordinate) float64 {
	const earthRadius, radian = 6371000, math.Pi / 180
	north1, east1 := c.Degrees()
	north2, east2 := other.Degrees()
	a, b := math.Sin((north2-north1)*radian/2), math.Sin((east2-east1)*radian/2)
	return 2 * earthRadius * math.Asin(min(1, math.Sqrt(a*a+math.Cos(north1*radian)*math.Cos(north2*radian)*b*b)))
}

// LocationReport is a location-info body from a client (Table 5.5.3.4.1-1).
type LocationReport struct {
	RequestID   string // of the request that it answers, if any
	Emergency   bool
	Triggers    []string
	ServingCell string // three digits each of MCC and MNC, then 28 binary digits
	Coordinate  *Coordinate
}

// Marshal encodes the body in the namespace of service s.
func (r LocationReport) Marshal(s mcservice.Service) []byte {
	root := newRoot("location-info", s.LocationNamespace())
	report := root.CreateElement("Report")
	setAttr(report, "ReportID", r.RequestID)
	report.CreateAttr("ReportType", "NonEmergency")
	if r.Emergency {
		report.CreateAttr("ReportType", "Emergency")
	}
	for _, id := range r.Triggers {
		report.CreateElement("TriggerId").SetText(id)
	}
	current := report.CreateElement("CurrentLocation")
	if r.ServingCell != "" {
		addProtectable(current, "CurrentServingEcgi", "Ecgi", r.ServingCell)
	}
	if c := r.Coordinate; c != nil {
		point := current.CreateElement("CurrentCoordinate")
		addProtectable(point, "longitude", "threebytes", fmt.Sprint(c.Longitude))
		addProtectable(point, "latitude", "threebytes", fmt.Sprint(c.Latitude))
	}
	return serialise(root)
}

// ParseLocationReport decodes a location-info body that holds a report.
func ParseLocationReport(b []byte) (LocationReport, error) {
	root, err := parseRoot(b, "location-info")
	if err != nil {
		return LocationReport{}, err
	}
	report := root.SelectElement("Report")
	if report == nil {
		return LocationReport{}, errors.New("location-info: no Report element")
	}
	r := LocationReport{
		RequestID:   report.SelectAttrValue("ReportID", ""),
		Emergency:   report.SelectAttrValue("ReportType", "") == "Emergency",
		Triggers:    textsOf(report, "TriggerId"),
		ServingCell: protectableText(descend(report, "CurrentLocation", "CurrentServingEcgi")),
	}
	if point := descend(report, "CurrentLocation", "CurrentCoordinate"); point != nil {
		latitude, err1 := strconv.ParseUint(protectableText(point.SelectElement("latitude")), 10, 24)
		longitude, err2 := strconv.ParseUint(protectableText(point.SelectElement("longitude")), 10, 24)
		if err := errors.Join(err1, err2); err != nil {
			return LocationReport{}, fmt.Errorf("location-info: CurrentCoordinate: %w", err)
		}
		r.Coordinate = &Coordinate{uint32(latitude), uint32(longitude)}
	}
	return r, nil
}

// LocationRequest is the ID of a request for a report (Table 5.5.3.4.3-1).
type LocationRequest string

// Marshal encodes the body in the namespace of service s.
func (r LocationRequest) Marshal(s mcservice.Service) []byte {
	root := newRoot("location-info", s.LocationNamespace())
	root.CreateElement("Request").CreateAttr("RequestId", string(r))
	return serialise(root)
}

// FindLocationRequest reports whether a location-info body is a request. It takes
// the attribute as the schema spells it, and as the table does.
func FindLocationRequest(b []byte) (LocationRequest, bool) {
	root, _ := parseRoot(b, "location-info")
	request := descend(root, "Request")
	if request == nil {
		return "", false
	}
	return LocationRequest(request.SelectAttrValue("RequestId", request.SelectAttrValue("RequestID", ""))), true
}
