package config

import (
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
)

// MME configures the MME. The timers are those of TS 24.301 clause 10.
type MME struct {
	Name  string `yaml:"name"`
	Group uint16 `yaml:"group"`
	Code  uint8  `yaml:"code"`

	EquivalentPLMNs []ident.PLMN `yaml:"equivalent_plmns"`
	TACs            []ident.TAC  `yaml:"tacs"`
	QCIMap          []QCIMapping `yaml:"qci_map"`

	// The NAS algorithms, the preferred first.
	Ciphering []epscrypto.EEA `yaml:"ciphering" want:"0..3"`
	Integrity []epscrypto.EIA `yaml:"integrity" want:"0..3"`

	IMSVoice          bool          `yaml:"ims_voice"`
	CombinedAttach    bool          `yaml:"combined_attach"`
	ReplaceUnknownAPN bool          `yaml:"replace_unknown_apn"`
	PagingAttempts    int           `yaml:"paging_attempts" want:"1..10"`
	ENBTimeout        time.Duration `yaml:"enb_timeout" want:"100ms..5m"`

	T3412 time.Duration `yaml:"t3412" want:"0s..186m"`
	T3413 time.Duration `yaml:"t3413" want:"100ms..1m"`
	T3422 time.Duration `yaml:"t3422" want:"100ms..5m"`
	T3450 time.Duration `yaml:"t3450" want:"100ms..5m"`
	T3460 time.Duration `yaml:"t3460" want:"100ms..5m"`
	T3470 time.Duration `yaml:"t3470" want:"100ms..5m"`
	T3485 time.Duration `yaml:"t3485" want:"100ms..5m"`
	T3486 time.Duration `yaml:"t3486" want:"100ms..5m"`
	T3489 time.Duration `yaml:"t3489" want:"100ms..5m"`
	T3495 time.Duration `yaml:"t3495" want:"100ms..5m"`
}

// QCIMapping has eNBs asked for one QCI in place of another.
type QCIMapping struct {
	From ident.QCI `yaml:"from" want:"1..254"`
	To   ident.QCI `yaml:"to" want:"1..254"`
}

// ServedPLMNs returns the network's own PLMN, then the equivalent ones.
func (c *Config) ServedPLMNs() []ident.PLMN {
	served := []ident.PLMN{c.PLMN}
	for _, plmn := range c.MME.EquivalentPLMNs {
		if !slices.Contains(served, plmn) {
			served = append(served, plmn)
		}
	}
	return served
}

// maxEquivalentPLMNs is the length of the list of TS 24.008 clause 10.5.1.13.
const maxEquivalentPLMNs = 15

// mmeName is the PrintableString of S1AP's MMEname.
var mmeName = regexp.MustCompile(`^[A-Za-z0-9 '()+,./:=?-]{0,150}$`)

func (m *MME) check(at place) {
	if !mmeName.MatchString(m.Name) {
		at.key("name").failf("is %q, want at most 150 letters, digits, spaces and '()+,-./:=?", m.Name)
	}
	if n := len(m.EquivalentPLMNs); n > maxEquivalentPLMNs {
		at.key("equivalent_plmns").failf("has %d entries, want at most %d", n, maxEquivalentPLMNs)
	}
	mapped := unique{}
	for i, q := range m.QCIMap {
		entry := at.key("qci_map").index(i)
		mapped.add(entry.key("from"), strconv.Itoa(int(q.From)))
		if q.From.GBR() != q.To.GBR() {
			entry.key("to").failf("is %d, but only one of QCI %d and %d has a guaranteed bit rate", q.To, q.From, q.To)
		}
	}
	if len(m.Ciphering) == 0 {
		at.key("ciphering").failf("is empty; [0] switches ciphering off")
	}
	if len(m.Integrity) == 0 {
		at.key("integrity").failf("is empty; [0] switches integrity protection off")
	}
}

// ModemBehaviour is how a UE's USIM and NAS behave.
type ModemBehaviour struct {
	// ESMInformation holds the first PDN's APN and options back until they can
	// be ciphered: branch 9a of TS 36.579-1 Table 5.4.2.3-1.
	ESMInformation bool `yaml:"esm_information"`
	// PDNType is asked for on the IMS and internet PDNs. Empty is IPv4.
	PDNType string `yaml:"pdn_type" want:"|ipv4|ipv6|ipv4v6"`
	// OmitDefaultAPN names no APN when asking for the default PDN.
	OmitDefaultAPN bool `yaml:"omit_default_apn"`
	// CardSQN is the highest sequence number that the USIM has seen. One ahead
	// of the HSS's makes the first authentication resynchronise.
	CardSQN uint64 `yaml:"card_sqn" want:"0..140737488355327"`
}
