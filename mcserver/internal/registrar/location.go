package registrar

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// configureLocation tells a client what to report (TS 24.379 clause 13.2.2).
func (r *Registrar) configureLocation(client *directory.Client) {
	req, err := r.locationMessage(client)
	if err != nil {
		r.node.Log.Error("cannot build the location configuration", "user", client.User.ID, "cause", err)
		return
	}
	r.sip.Request(req, func(resp *sipmsg.Message) {
		if !resp.IsSuccess() {
			r.node.Log.Warn("location configuration not accepted", "user", client.User.ID, "cause", resp)
		}
	})
}

// locationMessage is TS 36.579-1 Table 5.3.2.2.2-1.
func (r *Registrar) locationMessage(client *directory.Client) (*sipmsg.Message, error) {
	to, err := sipmsg.ParseURI(client.PublicID)
	if err != nil {
		return nil, err
	}
	service := r.dir.Service
	req := r.sip.NewRequest(sipmsg.Instant, r.self, to)
	req.Add("P-Asserted-Identity", r.self.Bracketed())
	req.Add("P-Asserted-Service", service.ICSI())
	req.Add("Accept-Contact", "*;"+service.ICSIFeature()+";require;explicit")
	location := mcxml.LocationConfig{NonEmergency: everything(10 * time.Second), Emergency: everything(5 * time.Second)}
	return req, client.Protection.Seal(req, r.node.Rand,
		mcbody.InfoPart(service, mcxml.Info{RequestURI: client.User.ID}),
		sipmsg.NewPart(service.LocationType(), location.Marshal(service)))
}

func everything(interval time.Duration) *mcxml.RequestedLocation {
	return &mcxml.RequestedLocation{
		ServingCell: true, NeighbouringCells: true, MBMSServiceArea: true, MBSFNArea: true, Coordinate: true,
		MinimumInterval: interval,
	}
}
