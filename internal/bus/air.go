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

// DRB returns the channel of the data radio bearer with that identity, 1 to 32.
func DRB(id uint8) Channel { return SRB2 + Channel(id) }

// DRB returns the identity of the data radio bearer that c is, if it is one.
func (c Channel) DRB() (id uint8, ok bool) { return uint8(c - SRB2), c > SRB2 }

func (c Channel) String() string {
	if id, ok := c.DRB(); ok {
		return fmt.Sprintf("DRB%d", id)
	}
	return [...]string{"", "BCH", "BCCH", "PCCH", "CCCH", "SRB1", "SRB2"}[c]
}

func (c Channel) protocol(uplink bool) trace.Protocol {
	switch {
	case c == BCH:
		return trace.RRCBCH
	case c == BCCH:
		return trace.RRCBCCH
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
	Power  int // dBm at the UE
}

// Cell is an eNB's transmitter and receiver.
type Cell struct {
	node    *Node
	carrier Carrier
	info    func() []Message
	accept  listener
	on      bool
	links   []*Assoc // the UEs' ends
}

// NewCell puts a cell on the air. A UE that tunes to it gets the messages that
// info returns at that moment, as if it had waited for their next repetition.
// accept gets each radio link that a UE opens.
func (n *Node) NewCell(carrier Carrier, info func() []Message, accept func(*Assoc)) *Cell {
	c := &Cell{node: n, carrier: carrier, info: info, accept: accept}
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
		loop.Post(func() {
			if r.OnCoverage != nil {
				r.OnCoverage()
			}
		})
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
	// OnBroadcast gets the system information and paging of the cell tuned to.
	OnBroadcast func(Message)
	// OnCoverage is called when a cell comes or goes.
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
	slices.SortStableFunc(cells, func(a, b *Cell) int { return b.carrier.Power - a.carrier.Power })
	return cells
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
	c := r.cell
	if c == nil {
		return nil, fmt.Errorf("%s has no cell", r.node.Name)
	}
	a := r.node.associate(trace.Uu, c.node.Name, c.accept)
	if len(c.links) == cap(c.links) {
		c.links = slices.DeleteFunc(c.links, func(a *Assoc) bool { return a.closed && a.far.closed })
	}
	c.links = append(c.links, a)
	return a, nil
}
