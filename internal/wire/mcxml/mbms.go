package mcxml

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// MBMSUsage is the mbms-usage-info body (TS 24.379 annex F.2).
type MBMSUsage struct {
	Listening    *ListeningStatus
	Announcement *BearerAnnouncement
	// MuSiK says that the MIKEY part beside it has the key for all groups.
	MuSiK bool
}

// ListeningStatus is a client's report on one bearer.
type ListeningStatus struct {
	Listening bool
	TMGI      ident.TMGI
	// Session is the identity of the call that the report is about. Without
	// one it is about the general purpose subchannel.
	Session string
}

// BearerAnnouncement describes a bearer or, without areas, withdraws it.
type BearerAnnouncement struct {
	TMGI  ident.TMGI
	QCI   ident.QCI
	Areas ident.ServiceAreas
	// Line is the number, from 1, of the general purpose subchannel's m= line.
	Line int
}

// Marshal encodes u for a service.
func (u MBMSUsage) Marshal(s mcservice.Service) []byte {
	root := newRoot(s.String()+"-mbms-usage-info", s.MBMSUsageNamespace())
	add := func(to *etree.Element, name string, value any) { to.CreateElement(name).SetText(fmt.Sprint(value)) }
	if l := u.Listening; l != nil {
		e, status := root.CreateElement("mbms-listening-status"), "not-listening"
		if l.Listening {
			status = "listening"
		}
		add(e, "mbms-listening-status", status)
		if l.Session != "" {
			add(e, "session-id", l.Session)
		} else {
			add(e, "general-purpose", l.Listening)
		}
		add(e, "TMGI", l.TMGI)
	}
	if a := u.Announcement; a != nil {
		e := root.CreateElement("announcement")
		if add(e, "TMGI", a.TMGI); len(a.Areas) > 0 {
			add(e, "QCI", a.QCI)
			areas := e.CreateElement("mbms-service-areas")
			for _, area := range a.Areas {
				add(areas, "mbms-service-area-id", fmt.Sprintf("%04X", area))
			}
			add(e, "GPMS", a.Line)
		}
	}
	if add(root, "version", 1); u.MuSiK {
		root.CreateElement("anyExt").CreateElement("mbms-defaultMuSiK-download")
	}
	return serialise(root)
}

// ParseMBMSUsage decodes the body of a service.
func ParseMBMSUsage(s mcservice.Service, b []byte) (u MBMSUsage, err error) {
	root, err := parseRoot(b, s.String()+"-mbms-usage-info")
	if err != nil {
		return u, err
	}
	u.MuSiK = descend(root, "anyExt", "mbms-defaultMuSiK-download") != nil
	if e := descend(root, "mbms-listening-status"); e != nil {
		status := textAt(e, "mbms-listening-status")
		if status != "listening" && status != "not-listening" {
			return u, fmt.Errorf("mbms-listening-status is %q", status)
		}
		u.Listening = &ListeningStatus{Listening: status == "listening", Session: textAt(e, "session-id")}
		if u.Listening.TMGI, err = parseTMGI(e); err != nil {
			return u, err
		}
	}
	if e := descend(root, "announcement"); e != nil {
		u.Announcement, err = parseBearerAnnouncement(e)
	}
	return u, err
}

func parseTMGI(parent *etree.Element) (ident.TMGI, error) {
	b, err := hex.DecodeString(textAt(parent, "TMGI"))
	if err != nil {
		return ident.TMGI{}, fmt.Errorf("TMGI: %w", err)
	}
	return ident.TMGIFromOctets(b)
}

func parseBearerAnnouncement(e *etree.Element) (a *BearerAnnouncement, err error) {
	a = new(BearerAnnouncement)
	if a.TMGI, err = parseTMGI(e); err != nil {
		return nil, err
	}
	for _, text := range textsOf(descend(e, "mbms-service-areas"), "mbms-service-area-id") {
		area, err := strconv.ParseUint(text, 16, 16)
		if err != nil {
			return nil, fmt.Errorf("mbms-service-area-id: %w", err)
		}
		a.Areas = append(a.Areas, ident.ServiceArea(area))
	}
	// Both are optional, and zero where they are missing.
	qci, _ := strconv.ParseUint(textAt(e, "QCI"), 10, 8)
	a.QCI = ident.QCI(qci)
	a.Line, _ = strconv.Atoi(textAt(e, "GPMS"))
	return a, nil
}
