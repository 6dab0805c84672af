package sidelink

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
)

// The messages of a one-to-one link. The rows without a table are those of any
// such message, under TS 24.334 and TS 33.303.
var (
	Request = signalling(pc5.Request, func(e *exam, m *pc5.Message) {
		equal(e, "User Info", m.UserInfo.IMSI(), e.sender.IMSI)
		e.address(m)
		e.signature(m, m)
		e.expect("Maximum Inactivity Period", *m.MaxInactivity > 0, "above 0", 0)
	})
	RequestOfSS = specific(Request, "5.4.6.4-1", func(e *exam, m *pc5.Message) {
		e.otherIMSI(m)
		e.inactivity(m)
		equal(e, "UE Security Capabilities", fmt.Sprintf("%016b", m.Capabilities), "0111111101111111")
		e.absent("KD ID", m.KDID != nil)
	})

	command = signalling(pc5.SecurityModeCommand, func(e *exam, m *pc5.Message) {
		request := e.last(pc5.Request)
		equal(e, "UE Security Capabilities", m.Capabilities, request.Capabilities)
		a := m.Algorithms
		e.expect("Chosen Algorithms", request.Capabilities.Allow(a) && a.Ciphering() != 0 && a.Integrity() != 0,
			"offered ones that are not null", fmt.Sprintf("EEA%d and EIA%d", a.Ciphering(), a.Integrity()))
		equal(e, "User Info", m.UserInfo.IMSI(), e.sender.IMSI)
		e.signature(m, request)
	})
	CommandOfSS = specific(command, "5.4.5.4-2", func(e *exam, m *pc5.Message) {
		newKD(e, m)
		e.otherIMSI(m)
	})
	CommandOfUE = specific(command, "5.4.6.4-2", newKD).ByUE()

	complete     = signalling(pc5.SecurityModeComplete, answers(pc5.SecurityModeCommand))
	CompleteOfUE = specific(complete, "5.4.5.4-3", func(e *exam, m *pc5.Message) { e.absent("LSB of KD ID", m.KDID != nil) }).ByUE()
	CompleteOfSS = specific(complete, "5.4.6.4-3", func(e *exam, m *pc5.Message) { e.present("LSB of KD ID", m.KDID != nil) })

	accept     = signalling(pc5.Accept, answers(pc5.Request))
	AcceptOfSS = specific(accept, "5.4.5.4-1", (*exam).address)
	AcceptOfUE = specific(accept, "", (*exam).address).ByUE()

	keepalive     = signalling(pc5.Keepalive, func(*exam, *pc5.Message) {})
	KeepaliveOfUE = specific(keepalive, "5.4.5.4-4", firstKeepalive).ByUE()
	KeepaliveOfSS = specific(keepalive, "5.4.6.4-4", func(e *exam, m *pc5.Message) {
		firstKeepalive(e, m)
		e.inactivity(m)
	})
	KeepaliveAck = signalling(pc5.KeepaliveAck, func(e *exam, m *pc5.Message) {
		answers(pc5.Keepalive)(e, m)
		equal(e, "Keepalive Counter", m.Counter, e.last(pc5.Keepalive).Counter)
	})

	release       = signalling(pc5.Release, func(*exam, *pc5.Message) {})
	ReleaseOfSS   = specific(release, "5.4.7.4-1", noLongerNeeded)
	ReleaseOfUE   = specific(release, "5.4.8.4-1", noLongerNeeded).ByUE()
	ReleaseAccept = signalling(pc5.ReleaseAccept, answers(pc5.Release))
)

func firstKeepalive(e *exam, m *pc5.Message) { equal(e, "Keepalive Counter", m.Counter, 0) }
func noLongerNeeded(e *exam, m *pc5.Message) { equal(e, "Release Reason", m.Reason, 0b0001) }

func newKD(e *exam, m *pc5.Message) {
	e.present("MSB of KD ID", m.KDID != nil)
	e.absent("KD Freshness", m.KDFreshness != nil)
	e.absent("GPI", m.GPI != nil)
}

func answers(t pc5.Type) func(*exam, *pc5.Message) {
	return func(e *exam, m *pc5.Message) { equal(e, "Sequence Number", m.Sequence, e.last(t).Sequence) }
}

func isSignalling(t pc5.Type) func(trace.Frame) bool {
	return func(f trace.Frame) bool {
		return f.Channel == "STCH" && f.Protocol == trace.Data && len(f.Data) > 0 && f.Data[0] == byte(t)
	}
}

func signalling(t pc5.Type, check func(*exam, *pc5.Message)) Message {
	return Message{name: t.String(), layer: dissect.DirectLink, is: isSignalling(t)}.with("", func(e *exam) {
		m, err := pc5.Decode(e.frame.Data)
		if err != nil {
			e.report("message", "a well-formed "+t.String(), err)
			return
		}
		check(e, m)
		e.linkProtection(t)
	})
}

// specific adds a procedure's own table.
func specific(base Message, table string, check func(*exam, *pc5.Message)) Message {
	return base.with(table, func(e *exam) {
		if m, err := pc5.Decode(e.frame.Data); err == nil {
			check(e, m)
		}
	})
}

// last returns the latest message of a type, or an empty one.
func (e *exam) last(t pc5.Type) *pc5.Message {
	m, err := pc5.Decode(e.earlier(isSignalling(t)).Data)
	if err != nil {
		return new(pc5.Message)
	}
	return m
}

func (e *exam) address(m *pc5.Message) {
	equal(e, "IP Address Config", m.AddressConfig, 0b0011)
	address, _ := netip.AddrFromSlice(m.LinkLocal)
	e.expect("Link Local IPv6 Address", netip.MustParsePrefix("fe80::/64").Contains(address), "an address in fe80::/64", address)
}

func (e *exam) otherIMSI(m *pc5.Message) {
	imsi := m.UserInfo.IMSI()
	e.expect("User Info", imsi != "" && imsi != e.run.UE.Config.IMSI, "an IMSI other than the UE's", fmt.Sprintf("%x", []byte(m.UserInfo)))
}

// inactivity wants the configured period, whose default is the tables' 512 s.
func (e *exam) inactivity(m *pc5.Message) {
	if e.present("Maximum Inactivity Period", m.MaxInactivity != nil); m.MaxInactivity != nil {
		equal(e, "Maximum Inactivity Period", *m.MaxInactivity, uint32(e.cfg.ProSe.MaxInactivity.Seconds()))
	}
}

func (e *exam) domain() *mckey.Domain {
	return e.run.Lab.Credentials.KMS.Domain(e.cfg.Names.KMS, uint64(e.cfg.MCSecurity.KMS.KeyPeriod.Seconds()), 0)
}

func (e *exam) signature(m, request *pc5.Message) {
	domain := e.domain()
	uid := domain.UID(string(e.sender.IMSI), domain.PeriodAt(e.frame.Time))
	err := domain.Authentication.Verify(uid[:], slices.Concat(m.UserInfo, request.Nonce), m.Signature)
	e.expect("Signature", err == nil, "the sender's ECCSI signature of User Info and Nonce_1", err)
}

// kd opens the SAKKE payload of a command as the initiator would.
func (e *exam) kd(initiator ident.IMSI, command *pc5.Message) ([]byte, error) {
	domain := e.domain()
	identity, err := e.run.Lab.Credentials.KMS.Issue(domain, string(initiator), domain.PeriodAt(e.frame.Time))
	if err != nil {
		return nil, err
	}
	kd, err := identity.Decryption.Decapsulate(command.EncryptedPayload)
	return kd[:], err
}

// leafKey derives a PEK, for the kind 0, or a PIK.
func leafKey(parent [32]byte, kind, algorithm byte) epscrypto.Key {
	key := epscrypto.KDF(parent[:], 0x4b, []byte{kind}, []byte{algorithm})
	return epscrypto.Key(key[16:])
}

// linkProtection checks that a request goes in clear, a command with integrity
// protection, and all else with ciphering too.
func (e *exam) linkProtection(t pc5.Type) {
	p, err := pc5.DecodePDU(e.frame.Protected)
	if err != nil {
		e.report("PDCP PDU", "a well-formed one", err)
		return
	}
	equal(e, "source Layer-2 ID", p.Source, e.sender.ProSeID())
	equal(e, "destination Layer-2 ID", p.Destination, e.userOf(e.frame.To).ProSeID())
	if t == pc5.Request {
		equal(e, "KD-sess ID", p.KeyID, 0)
		e.sentAs("none", p.Data, e.frame.Data)
		return
	}
	request, command := e.last(pc5.Request), e.last(pc5.SecurityModeCommand)
	equal(e, "KD-sess ID", p.KeyID, uint16(request.SessionID)<<8|uint16(command.SessionID))
	kd, err := e.kd(request.UserInfo.IMSI(), command)
	if err != nil {
		e.report("Encrypted Payload", "a KD under SAKKE for the initiator", err)
		return
	}
	session, eea, eia := epscrypto.KDF(kd, 0x4e, request.Nonce, command.Nonce), command.Algorithms.Ciphering(), command.Algorithms.Integrity()
	cipher, noCipher := epscrypto.NewCipher(epscrypto.EEA(eea), leafKey(session, 0, eea))
	integrity, noIntegrity := epscrypto.NewIntegrity(epscrypto.EIA(eia), leafKey(session, 1, eia))
	if noCipher != nil || noIntegrity != nil {
		e.report("Chosen Algorithms", "defined ones", fmt.Sprintf("EEA%d and EIA%d", eea, eia))
		return
	}
	var direction epscrypto.Direction
	if e.sender.IMSI == request.UserInfo.IMSI() {
		direction = 1
	}
	mac := integrity.MAC(p.Count(), uint8(p.Bearer), direction, append(p.Header(), e.frame.Data...))
	want, how := slices.Concat(e.frame.Data, mac[:]), "integrity protection under the new context"
	if t != pc5.SecurityModeCommand {
		cipher.Apply(p.Count(), uint8(p.Bearer), direction, want)
		how = "ciphering and " + how
	}
	e.sentAs(how, p.Data, want)
}
