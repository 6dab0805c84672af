package bus

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// Channel is a logical channel on Uu. It stands for what MAC and RLC, which
// are not emulated, would tell the receiver.
type Channel uint8

// The channels other than data radio bearers. Those from SRB1 on carry PDCP.
const (
	BCH  Channel = iota + 1 // MIB
	BCCH                    // system information on DL-SCH
	PCCH
	CCCH
	SRB1
	SRB2
)

// MCCH is the control channel of MBMS. The MTCHs follow it.
const MCCH Channel = 64

// MTCH returns the MBMS traffic channel with that identity. It carries IP packets.
func MTCH(lcid uint8) Channel { return MCCH + 1 + Channel(lcid) }

// MTCH returns the identity of the MBMS traffic channel that c is, if it is one.
func (c Channel) MTCH() (lcid uint8, ok bool) { return uint8(c - MCCH - 1), c > MCCH }

// DRB returns the channel of the data radio bearer with that identity, 1 to 32.
func DRB(id uint8) Channel { return SRB2 + Channel(id) }

// DRB returns the identity of the data radio bearer that c is, if it is one.
func (c Channel) DRB() (id uint8, ok bool) { return uint8(c - SRB2), c > SRB2 && c < MCCH }

func (c Channel) String() string {
	if id, ok := c.DRB(); ok {
		return fmt.Sprintf("DRB%d", id)
	}
	if id, ok := c.MTCH(); ok {
		return fmt.Sprintf("MTCH%d", id)
	}
	if c == MCCH {
		return "MCCH"
	}
	return [...]string{"", "BCH", "BCCH", "PCCH", "CCCH", "SRB1", "SRB2"}[c]
}

func (c Channel) protocol(uplink bool) trace.Protocol {
	switch {
	case c == BCH:
		return trace.RRCBCH
	case c == BCCH:
		return trace.RRCBCCH
	case c == MCCH:
		return trace.RRCMCCH
	case c > MCCH:
		return trace.IP
	case c == PCCH:
		return trace.RRCPCCH
	case c == CCCH && uplink:
		return trace.RRCULCCCH
	case c == CCCH:
		return trace.RRCDLCCCH
	}
	return trace.Data
}

// Carrier is what a UE learns of a cell from its physical layer.
type Carrier struct {
	PCI    uint16
	EARFCN uint32
	Power  int // dBm at a UE for which no other is set
}

// Cell is an eNB's transmitter and receiver.
type Cell struct {
	node    *Node
	carrier Carrier
	info    func() []Message
	accept  listener
	on      bool
	links   []*Assoc // the UEs' ends

	powerAt  map[string]int      // by node name
	expected map[uint16]listener // by C-RNTI
	lastRNTI uint16
}

// NewCell puts a cell on the air. A UE that tunes to it gets the messages that
// info returns at that moment, as if it had waited for their next repetition.
// accept gets each radio link that a UE opens.
func (n *Node) NewCell(carrier Carrier, info func() []Message, accept func(*Assoc)) *Cell {
	c := &Cell{node: n, carrier: carrier, info: info, accept: accept, powerAt: map[string]int{}, expected: map[uint16]listener{}}
	n.bus.cells = append(n.bus.cells, c)
	c.Switch(true)
	return c
}

// Carrier returns the cell's physical identity and strength.
func (c *Cell) Carrier() Carrier { return c.carrier }

// Switch turns the cell on or off. Turning it off ends its radio links at both ends.
func (c *Cell) Switch(on bool) {
	if c.on == on {
		return
	}
	c.on = on
	loop := c.node.Loop
	for _, a := range c.links {
		loop.Post(a.lose)
		loop.Post(a.far.lose)
	}
	c.links = nil
	for _, r := range c.node.bus.radios {
		if r.cell == c {
			r.cell = nil
		}
		loop.Post(r.coverageChanged)
	}
}

// SetPower sets the cell's strength at the named nodes or, with none, everywhere.
func (c *Cell) SetPower(dBm int, at ...string) {
	if len(at) == 0 {
		c.carrier.Power = dBm
		clear(c.powerAt)
	}
	for _, name := range at {
		c.powerAt[name] = dBm
	}
	for _, r := range c.node.bus.radios {
		if len(at) == 0 || slices.Contains(at, r.node.Name) {
			c.node.Loop.Post(r.coverageChanged)
		}
	}
}

// Expect reserves a C-RNTI for a UE that is being handed over. accept gets the
// link that the UE opens with it, unless cancel is called first.
func (c *Cell) Expect(accept func(*Assoc)) (rnti uint16, cancel func()) {
	const first, count = 0x003d, 0xfff3 - 0x003d // TS 36.321 Table 7.1-1
	c.lastRNTI = (c.lastRNTI + 1) % count
	rnti = first + c.lastRNTI
	c.expected[rnti] = accept
	return rnti, func() { delete(c.expected, rnti) }
}

func (r *Radio) coverageChanged() {
	if r.OnCoverage != nil {
		r.OnCoverage()
	}
}

// Broadcast sends m, such as a paging message, to every radio tuned to c.
func (c *Cell) Broadcast(m Message) {
	if c.on {
		c.transmit(m, Everyone, c.node.bus.radios)
	}
}

// Everyone is the receiver's name in the frame of a broadcast.
const Everyone = "all UEs"

func (c *Cell) transmit(m Message, to string, radios []*Radio) {
	f := trace.Frame{
		Interface: trace.Uu, From: c.node.Name, To: to,
		Protocol: m.Channel.protocol(false), Channel: m.Channel.String(), Data: m.Data,
	}
	c.node.bus.carry(f, m.Data, func(data []byte) {
		for _, r := range radios {
			if r.cell == c && r.OnBroadcast != nil {
				r.OnBroadcast(Message{Channel: m.Channel, Data: slices.Clone(data)})
			}
		}
	})
}

// Radio is a UE's transmitter and receiver.
type Radio struct {
	// OnBroadcast gets the system information, paging and MBMS of the cell tuned to.
	OnBroadcast func(Message)
	// OnCoverage is called when a cell comes, goes or changes its strength.
	OnCoverage func()

	node *Node
	cell *Cell
}

// NewRadio gives n a radio, tuned to no cell.
func (n *Node) NewRadio() *Radio {
	r := &Radio{node: n}
	n.bus.radios = append(n.bus.radios, r)
	return r
}

// Scan returns the cells on the air, strongest first.
func (r *Radio) Scan() []*Cell {
	cells := slices.DeleteFunc(slices.Clone(r.node.bus.cells), func(c *Cell) bool { return !c.on })
	slices.SortStableFunc(cells, func(a, b *Cell) int { return r.Power(b) - r.Power(a) })
	return cells
}

// Power returns the strength of c at this radio, in dBm.
func (r *Radio) Power(c *Cell) int {
	if dBm, ok := c.powerAt[r.node.Name]; ok {
		return dBm
	}
	return c.carrier.Power
}

// Tune listens to c, starting with its system information; or, for nil, to nothing.
func (r *Radio) Tune(c *Cell) {
	r.cell = nil
	if c == nil || !c.on {
		return
	}
	r.cell = c
	for _, m := range c.info() {
		c.transmit(m, r.node.Name, []*Radio{r})
	}
}

// Cell returns the cell tuned to, or nil if there is none or it has gone.
func (r *Radio) Cell() *Cell { return r.cell }

// Connect opens a radio link to the cell tuned to, as random access would.
func (r *Radio) Connect() (*Assoc, error) {
	return r.connect(func(c *Cell, link *Assoc) { c.accept(link) })
}

// ConnectAs is Connect in a handover. A cell that does not expect the C-RNTI
// closes the link.
func (r *Radio) ConnectAs(rnti uint16) (*Assoc, error) {
	return r.connect(func(c *Cell, link *Assoc) {
		accept := c.expected[rnti]
		if delete(c.expected, rnti); accept == nil {
			accept = (*Assoc).Close
		}
		accept(link)
	})
}

func (r *Radio) connect(accept func(*Cell, *Assoc)) (*Assoc, error) {
	c := r.cell
	if c == nil {
		return nil, fmt.Errorf("%s has no cell", r.node.Name)
	}
	a := r.node.associate(trace.Uu, c.node.Name, func(link *Assoc) { accept(c, link) })
	if len(c.links) == cap(c.links) {
		c.links = slices.DeleteFunc(c.links, func(a *Assoc) bool { return a.closed && a.far.closed })
	}
	c.links = append(c.links, a)
	return a, nil
}
