package lab

import (
	"fmt"

	"github.com/mcxemu/mcxemu/enb"
	"github.com/mcxemu/mcxemu/internal/bus"
)

func (l *Lab) enbOf(cell uint8) (*enb.ENB, error) {
	for _, e := range append([]*enb.ENB{l.ENB}, l.Neighbours...) {
		if e != nil && e.HasCell(cell) {
			return e, nil
		}
	}
	return nil, fmt.Errorf("no virtual eNB has a cell %d", cell)
}

// SwitchCell turns a cell of any virtual eNB on or off.
func (l *Lab) SwitchCell(id uint8, on bool) error {
	e, err := l.enbOf(id)
	if err != nil {
		return err
	}
	return e.SwitchCell(id, on)
}

// SetCellPower sets a cell's strength in dBm at the UEs of the named users, as
// if they had moved; or, with none named, at every UE.
func (l *Lab) SetCellPower(id uint8, dBm int, users ...string) error {
	e, err := l.enbOf(id)
	if err != nil {
		return err
	}
	var nodes []string
	for _, user := range users {
		nodes = append(nodes, bus.UEName(user))
	}
	return e.SetPower(id, dBm, nodes...)
}
