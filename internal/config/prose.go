package config

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

// ProSe is the sidelink, and what UEs are provisioned with for use without a network.
type ProSe struct {
	// Area is the polygon in which the USIMs allow ProSe, and Position is
	// where a UE is unless its user says otherwise.
	Area     []Position `yaml:"area"`
	Position Position   `yaml:"position"`
	Range    uint32     `yaml:"range" want:"1..100000"` // metres
	Loss     uint8      `yaml:"loss" want:"0..100"`     // per cent

	// Key is the root of every group's keys.
	Key          Hex   `yaml:"key" want:"32 octets"`
	Ciphering    uint8 `yaml:"ciphering" want:"1..3"`
	Integrity    uint8 `yaml:"integrity" want:"1..3"`
	Capabilities Hex   `yaml:"capabilities" want:"2 octets"`

	Keepalive     time.Duration `yaml:"keepalive" want:"1s..1h"`
	MaxInactivity time.Duration `yaml:"max_inactivity" want:"2s..24h"`

	Queueing bool          `yaml:"queueing"`
	T201     time.Duration `yaml:"t201" want:"20ms..65s"`
	T203     time.Duration `yaml:"t203" want:"1s..255s"`
	MaxBurst time.Duration `yaml:"max_burst" want:"1s..1h"`
}

func (p *ProSe) check(at place) {
	if len(p.Area) < 3 || len(p.Area) > 15 {
		at.key("area").failf("has %d corners, want 3 to 15", len(p.Area))
	}
	if p.Keepalive >= p.MaxInactivity {
		at.key("keepalive").clash(at.key("max_inactivity"), "must be shorter than")
	}
}

// Position is a place, in millionths of a degree north and east.
type Position struct {
	Latitude  int32 `yaml:"latitude" want:"-89999999..89999999"`
	Longitude int32 `yaml:"longitude" want:"-179999999..179999999"`
}

// Degrees returns the latitude and the longitude.
func (p Position) Degrees() (latitude, longitude float64) {
	return float64(p.Latitude) / 1e6, float64(p.Longitude) / 1e6
}

// OffNetworkBehaviour is how a UE behaves without a network.
type OffNetworkBehaviour struct {
	// Disabled leaves ProSe out of the USIM's service table.
	Disabled bool      `yaml:"disabled"`
	Position *Position `yaml:"position"`
	// NoModelA is a UE that can neither announce nor monitor.
	NoModelA bool `yaml:"no_model_a"`
	// NoModelB is a UE that can neither solicit nor respond.
	NoModelB bool `yaml:"no_model_b"`
	// NoKeepalive is a UE that does not keep its links alive (Table 5.4.5.3-1 step 9a1).
	NoKeepalive bool `yaml:"no_keepalive"`
	// SendKDID completes the KD ID, as the SS does (Table 5.4.6.4-3).
	SendKDID bool `yaml:"send_kd_id"`
	// ManualAnswer waits for the user before joining a call.
	ManualAnswer bool  `yaml:"manual_answer"`
	Priority     uint8 `yaml:"priority" want:"0..250"` // for the floor
}

// ProSeID returns the user's ProSe UE ID. It is the low 23 bits of the IMSI as
// a number, under a set top bit.
func (u *User) ProSeID() pc5.Layer2ID {
	n, _ := strconv.ParseUint(string(u.IMSI), 10, 64)
	return pc5.Layer2ID(1<<23 | n&(1<<23-1))
}

// UserInfoID returns the user's name in discovery: the last 12 digits of the IMSI, in BCD.
func (u *User) UserInfoID() uint64 {
	n, _ := strconv.ParseUint(string(u.IMSI), 16, 64)
	return n & (1<<48 - 1)
}

// ProSeGroup is what the members of a group are provisioned with.
type ProSeGroup struct {
	*Group
	Layer2ID    pc5.Layer2ID
	DiscoveryID uint32
	Address     netip.Addr // multicast
	// PGK protects the group's traffic, PSDK its discovery, and GMK its media.
	PGK, PSDK [32]byte
	GMK       mckey.Key
}

// firstDiscoveryGroup is the Discovery Group ID of TS 36.579-1 Table 5.5.8.3-1.
const firstDiscoveryGroup = 0x123456

func (c *Config) layer2GroupID(i int) pc5.Layer2ID {
	first := binary.BigEndian.Uint32(append([]byte{0}, c.MC.ProSeGroupID...))
	return pc5.Layer2ID(first+uint32(i)) & 0xffffff
}

// ProSeGroup returns the parameters of the group with index i. Its IDs count up
// from those of the first group.
func (c *Config) ProSeGroup(i int) ProSeGroup {
	id := c.layer2GroupID(i)
	key := func(name string) [32]byte { return epscrypto.KDF(c.ProSe.Key, 0, []byte(name), id.Bytes()) }
	address := [16]byte{0xff, 0x12}
	copy(address[13:], id.Bytes())
	gmk := key("GMK")
	return ProSeGroup{
		Group: &c.Groups[i], Layer2ID: id, DiscoveryID: firstDiscoveryGroup + uint32(i), Address: netip.AddrFrom16(address),
		PGK: key("PGK"), PSDK: key("PSDK"),
		GMK: mckey.Key{ID: mckey.KeyID(id), Value: [16]byte(gmk[:16]), RAND: gmk[16:]},
	}
}
