package s1ap

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// IEID is a protocol IE identity.
type IEID uint16

const (
	idMMEUEID                 IEID = 0
	idHandoverType            IEID = 1
	idCause                   IEID = 2
	idTargetID                IEID = 4
	idENBUEID                 IEID = 8
	idERABForwardingList      IEID = 12
	idERABToReleaseListHO     IEID = 13
	idERABForwardingItem      IEID = 14
	idERABReleaseItem         IEID = 15
	idERABToBeSetupList       IEID = 16
	idERABToBeSetupItem       IEID = 17
	idERABAdmittedList        IEID = 18
	idERABFailedListHO        IEID = 19
	idERABAdmittedItem        IEID = 20
	idERABFailedItemHO        IEID = 21
	idERABSwitchedList        IEID = 22
	idERABSwitchedItem        IEID = 23
	idERABToBeSetupListCtxt   IEID = 24
	idNASPDU                  IEID = 26
	idERABToBeSetupItemHO     IEID = 27
	idERABSetupList           IEID = 28
	idERABFailedToSetupList   IEID = 29
	idERABToBeModifiedList    IEID = 30
	idERABModifyList          IEID = 31
	idERABFailedToModifyList  IEID = 32
	idERABToBeReleasedList    IEID = 33
	idERABFailedToReleaseList IEID = 34
	idERABItem                IEID = 35
	idERABToBeModifiedItem    IEID = 36
	idERABModifyItem          IEID = 37
	idERABSetupItem           IEID = 39
	idSecurityContext         IEID = 40
	idUEPagingID              IEID = 43
	idPagingDRX               IEID = 44
	idTAIList                 IEID = 46
	idTAIItem                 IEID = 47
	idERABFailedToSetupCtxt   IEID = 48
	idERABSetupItemCtxt       IEID = 50
	idERABSetupListCtxt       IEID = 51
	idERABToBeSetupItemCtxt   IEID = 52
	idERABToBeSetupListHO     IEID = 53
	idCriticalityDiagnostics  IEID = 58
	idGlobalENBID             IEID = 59
	idENBName                 IEID = 60
	idMMEName                 IEID = 61
	idSupportedTAs            IEID = 64
	idTimeToWait              IEID = 65
	idUEAMBR                  IEID = 66
	idTAI                     IEID = 67
	idERABReleaseList         IEID = 69
	idSecurityKey             IEID = 73
	idUERadioCapability       IEID = 74
	idGUMMEI                  IEID = 75
	idERABInformationItem     IEID = 78
	idDirectForwardingPath    IEID = 79
	idUEIdentityIndex         IEID = 80
	idRelativeMMECapacity     IEID = 87
	idSourceMMEUEID           IEID = 88
	idStatusItem              IEID = 89
	idStatusContainer         IEID = 90
	idConnectionItem          IEID = 91
	idResetType               IEID = 92
	idConnectionListAck       IEID = 93
	idSTMSI                   IEID = 96
	idUEIDs                   IEID = 99
	idECGI                    IEID = 100
	idSourceToTarget          IEID = 104
	idServedGUMMEIs           IEID = 105
	idUESecurityCapabilities  IEID = 107
	idCNDomain                IEID = 109
	idERABReleasedList        IEID = 110
	idTargetToSource          IEID = 123
	idCSGID                   IEID = 127
	idCSGIDList               IEID = 128
	idSONFromENB              IEID = 129
	idSONFromMME              IEID = 130
	idEstablishmentCause      IEID = 134
	idDefaultPagingDRX        IEID = 137
	idCellAccessMode          IEID = 145
	idPagingPriority          IEID = 151
	idGWContextRelease        IEID = 164
)

// coder is a pass over one PDU. Its methods describe the types of clause 9.3.
type coder struct {
	*per.Codec
	problems []IEDiagnostic // unknown or missing IEs that may not be ignored
	repeated bool
	mmeID    *MMEUEID // the identities met so far, for an ERROR INDICATION
	enbID    *ENBUEID
}

// field is one row of a message's IE table.
type field struct {
	id          IEID
	criticality Criticality
	mandatory   bool
	present     bool
	visit       func()
	// raw takes the place of visit for a value that stays encoded.
	raw *[]byte
}

// value visits the open type that holds the value of f.
func (c *coder) value(f field) {
	if f.raw != nil {
		c.Octets(f.raw)
	} else {
		c.Open(f.visit)
	}
}

func mandatory[T any](id IEID, crit Criticality, v *T, visit func(*T)) field {
	return field{id, crit, true, true, func() { visit(v) }, nil}
}

func optional[T any](id IEID, crit Criticality, v **T, visit func(*T)) field {
	return field{id, crit, false, *v != nil, func() {
		if *v == nil {
			*v = new(T)
		}
		visit(*v)
	}, nil}
}

func optionalList[T any](id IEID, crit Criticality, v *[]T, visit func(*[]T)) field {
	return field{id, crit, false, len(*v) > 0, func() { visit(v) }, nil}
}

func (c *coder) optionalName(id IEID, v *string) field {
	return field{id, Ignore, false, *v != "", func() { c.nodeName(v) }, nil}
}

// unused is an IE that is understood and has no effect here. It needs a row
// because its criticality would otherwise have the message rejected.
func unused(id IEID) field { return field{id: id, criticality: Reject, visit: func() {}} }

// container visits a ProtocolIE-Container. It accepts IEs in any order, since
// equipment in the field does not always keep to the table's.
func (c *coder) container(table []field) {
	if !c.Decoding() {
		table = slices.DeleteFunc(table, func(f field) bool { return !f.present })
		per.List(c.Codec, &table, 0, 65535, func(f *field) { c.protocolIE(*f) })
		return
	}
	seen := make([]bool, len(table))
	c.receiveIEs(0, func(id IEID) bool {
		i := slices.IndexFunc(table, func(f field) bool { return f.id == id })
		if i < 0 {
			return false
		}
		c.repeated = c.repeated || seen[i]
		seen[i] = true
		c.value(table[i])
		return true
	})
	for i, f := range table {
		if f.mandatory && !seen[i] {
			c.note(IEDiagnostic{ID: f.id, Criticality: f.criticality, Missing: true})
		}
	}
}

// receiveIEs reads a list of at least atLeast IEs, and skips and notes each whose
// value read does not know.
func (c *coder) receiveIEs(atLeast int, read func(IEID) (known bool)) {
	var ies []struct{}
	per.List(c.Codec, &ies, atLeast, 65535, func(*struct{}) {
		var ie IEDiagnostic
		c.ieID(&ie.ID)
		c.criticality(&ie.Criticality)
		if !read(ie.ID) {
			c.Open(func() {})
			c.note(ie)
		}
	})
}

// protocolIE visits a ProtocolIE-Field that can only be f.
func (c *coder) protocolIE(f field) {
	id := f.id
	if c.ieID(&id); id != f.id {
		c.Failf("IE %d is in a list of IE %d", id, f.id)
	}
	c.criticality(&f.criticality)
	c.value(f)
}

// listOf describes a list whose items are each a ProtocolIE-SingleContainer.
func listOf[T any](c *coder, id IEID, crit Criticality, item func(*T)) func(*[]T) {
	return func(list *[]T) {
		per.List(c.Codec, list, 1, 256, func(v *T) { c.protocolIE(mandatory(id, crit, v, item)) })
	}
}

// sequence visits the usual shape of an IE: an extensible SEQUENCE whose last
// component is an optional iE-Extensions.
func (c *coder) sequence(components func()) {
	c.sequenceWith(func() {}, components)
}

// sequenceWith is sequence for a type with optional components of its own,
// whose presence bits preamble visits.
func (c *coder) sequenceWith(preamble, components func()) {
	c.Extensible(func() {
		preamble()
		hasExtensions := c.Present(false)
		components()
		if hasExtensions {
			c.receiveIEs(1, func(IEID) bool { return false })
		}
	})
}

// rootChoice visits an extensible CHOICE that has no use beyond its root.
func (c *coder) rootChoice(name string, index, n int) int {
	if index = c.ExtChoice(index, n); index >= n {
		c.Failf("%s has no alternative %d", name, index)
		return 0
	}
	return index
}

// rootSize visits the extension bit of a size constraint.
func (c *coder) rootSize(name string) { c.Absent("an extended size of " + name) }

func (c *coder) note(ie IEDiagnostic) {
	if ie.Criticality != Ignore && len(c.problems) < maxErrors {
		c.problems = append(c.problems, ie)
	}
}

func (c *coder) mustReject() bool {
	return slices.ContainsFunc(c.problems, func(ie IEDiagnostic) bool { return ie.Criticality == Reject })
}

func (c *coder) ieID(v *IEID)               { per.Int(c.Codec, v, 0, 65535) }
func (c *coder) criticality(v *Criticality) { per.Enum(c.Codec, v, 3) }
