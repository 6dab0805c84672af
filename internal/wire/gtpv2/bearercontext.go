package gtpv2

import "github.com/mcxemu/mcxemu/internal/ident"

// BearerContext is what a message says of one bearer (clause 8.28). Each message
// names the fields that it carries.
type BearerContext struct {
	// EBI is 0 in a Create Bearer Request: the MME chooses it.
	EBI   ident.EBI
	Cause Cause
	QoS   ident.BearerQoS
	// TFT is the value of the NAS element; see package tft.
	TFT        []byte
	ChargingID uint32

	// The ends of the bearer's two tunnels, from the radio outwards.
	ENB   FTEID // S1-U
	S1SGW FTEID
	S5SGW FTEID
	PGW   FTEID // S5-U
}

// instances gives the instance number of each F-TEID of a bearer context, which
// differs from message to message.
type instances struct{ enb, s1SGW, s5SGW, pgw uint8 }

// none is the instance of an F-TEID that a message does not carry.
const none = 0xff

var (
	bearerToCreateIE = bearerContext(instances{enb: 0, s1SGW: none, s5SGW: 2, pgw: 3})       // Table 7.2.1-2
	bearerCreatedIE  = bearerContext(instances{enb: none, s1SGW: 0, s5SGW: none, pgw: 2})    // Table 7.2.2-2
	dedicatedIE      = bearerContext(instances{enb: none, s1SGW: 0, s5SGW: none, pgw: 1})    // Table 7.2.3-2
	dedicatedDoneIE  = bearerContext(instances{enb: 0, s1SGW: 1, s5SGW: 2, pgw: 3})          // Table 7.2.4-2
	bearerToModifyIE = bearerContext(instances{enb: 0, s1SGW: none, s5SGW: 1, pgw: none})    // Table 7.2.7-2
	bearerModifiedIE = bearerContext(instances{enb: none, s1SGW: 0, s5SGW: none, pgw: none}) // Table 7.2.8-2
	plainBearerIE    = bearerContext(instances{none, none, none, none})
)

func bearerContext(in instances) element[BearerContext] {
	return element[BearerContext]{
		kind: 93,
		write: func(b BearerContext) []byte {
			var c coder
			b.elements(&c, func() { b.writeTunnels(&c, in) })
			return c.out
		},
		read: func(value []byte) (b BearerContext, err error) {
			err = decodeElements(value, func(c *coder) { b.elements(c, func() { b.readTunnels(c) }) })
			return b, err
		},
	}
}

func (b *BearerContext) elements(c *coder, tunnels func()) {
	mandatory(c, ebiIE, 0, &b.EBI)
	optional(c, causeIE, 0, &b.Cause)
	optional(c, tftIE, 0, &b.TFT)
	tunnels()
	optional(c, bearerQoSIE, 0, &b.QoS)
	optional(c, chargingIDIE, 0, &b.ChargingID)
}

func (b *BearerContext) writeTunnels(c *coder, in instances) {
	write := func(instance uint8, end *FTEID) {
		if instance != none {
			optional(c, fteidIE, instance, end)
		}
	}
	write(in.enb, &b.ENB)
	write(in.s1SGW, &b.S1SGW)
	write(in.s5SGW, &b.S5SGW)
	write(in.pgw, &b.PGW)
}

// readTunnels goes by interface type, since gateways in the field get the
// instance numbers wrong.
func (b *BearerContext) readTunnels(c *coder) {
	const highestInstance = 3
	for instance := range uint8(highestInstance + 1) {
		var end FTEID
		optional(c, fteidIE, instance, &end)
		switch {
		case !end.IsValid():
		case end.Interface == S1UENB:
			b.ENB = end
		case end.Interface == S1USGW:
			b.S1SGW = end
		case end.Interface == S5USGW:
			b.S5SGW = end
		case end.Interface == S5UPGW:
			b.PGW = end
		}
	}
}
