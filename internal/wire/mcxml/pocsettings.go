package mcxml

import (
	"errors"
	"fmt"
	"strconv"
)

// PoCSettingsType is the MIME type of [PoCSettings].
const PoCSettingsType = "application/poc-settings+xml"

// AnswerMode says whether a client accepts a call without asking its user.
type AnswerMode string

// The answer modes of RFC 4354.
const (
	Automatic AnswerMode = "automatic"
	Manual    AnswerMode = "manual"
)

// PoCSettings are the service settings that a client publishes (Table 5.5.3.11.1-1).
type PoCSettings struct {
	EntityID     string
	AnswerMode   AnswerMode
	ProfileIndex *uint8 // of the selected user profile; Release 13 clients send none
}

// Marshal encodes the body.
func (p PoCSettings) Marshal() []byte {
	root := newRoot("poc-settings", "urn:oma:params:xml:ns:poc:poc-settings")
	root.CreateAttr("xmlns:mcs10Set", "urn:3gpp:mcsSettings:1.0")
	entity := root.CreateElement("entity")
	entity.CreateAttr("id", p.EntityID)
	entity.CreateElement("am-settings").CreateElement("answer-mode").SetText(string(p.AnswerMode))
	if p.ProfileIndex != nil {
		selected := entity.CreateElement("mcs10Set:selected-user-profile-index")
		selected.CreateElement("mcs10Set:user-profile-index").SetText(strconv.Itoa(int(*p.ProfileIndex)))
	}
	return serialise(root)
}

// ParsePoCSettings decodes the first entity of a poc-settings body.
func ParsePoCSettings(b []byte) (PoCSettings, error) {
	root, err := parseRoot(b, "poc-settings")
	if err != nil {
		return PoCSettings{}, err
	}
	entity := root.SelectElement("entity")
	if entity == nil {
		return PoCSettings{}, errors.New("poc-settings: no entity element")
	}
	p := PoCSettings{
		EntityID:   entity.SelectAttrValue("id", ""),
		AnswerMode: AnswerMode(textAt(entity, "am-settings", "answer-mode")),
	}
	if p.AnswerMode != Automatic && p.AnswerMode != Manual {
		return PoCSettings{}, fmt.Errorf("poc-settings: answer-mode %q: want automatic or manual", p.AnswerMode)
	}
	if selected := entity.SelectElement("selected-user-profile-index"); selected != nil {
		index, err := strconv.ParseUint(protectableText(selected), 10, 8)
		if err != nil {
			return PoCSettings{}, fmt.Errorf("poc-settings: user-profile-index: %w", err)
		}
		p.ProfileIndex = new(uint8(index))
	}
	return p, nil
}
