package config

import (
	"regexp"
	"slices"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// User is a subscriber, an MC user, and that user's virtual UE.
type User struct {
	// Name is the letter of the specification's "User A". The UE's node is "UE A".
	Name   string     `yaml:"name" want:"set"`
	IMSI   ident.IMSI `yaml:"imsi" want:"set"`
	IMEISV string     `yaml:"imeisv"`
	MSISDN string     `yaml:"msisdn"`
	USIM   USIM       `yaml:"usim"`
	// Access matters only to the live network.
	Access Access `yaml:"access" want:"|virtual|sim|ip"`

	PrivateID string `yaml:"private_id" want:"set"` // px_MCX_SIP_PrivateUserId_A
	PublicID  string `yaml:"public_id" want:"uri"`  // px_MCX_SIP_PublicUserId_A_1

	Username        string     `yaml:"username" want:"set"`         // px_MCX_User_A_username
	Password        string     `yaml:"password" want:"set"`         // px_MCX_User_A_password
	MCID            string     `yaml:"mc_id" want:"set"`            // tsc_MCX_MC_ID_User_A
	IDs             ServiceIDs `yaml:"ids"`                         // px_MCPTT_ID_User_A
	ClientID        string     `yaml:"client_id" want:"set"`        // px_MCPTT_Client_A_ID
	Alias           string     `yaml:"alias"`                       // px_MCPTT_User_A_Alias
	ParticipantType string     `yaml:"participant_type" want:"set"` // px_MCX_User_A_ParticipantType

	// PDNs are those that the UE asks for when it is switched on, in order.
	// Without the MCX PDN among them, it asks for that when the user logs in.
	PDNs []PDNType `yaml:"pdns" want:"mcx|ims|internet"`

	// Services are those that the UE logs in to; none means MCPTT.
	Services []string `yaml:"services" want:"mcptt|mcvideo|mcdata"`
	// FunctionalAliases are the roles that the user may take.
	FunctionalAliases []string `yaml:"functional_aliases" want:"uri"`
	// Deny is what the user's profile forbids.
	Deny mcservice.Denied `yaml:"deny"`

	// How each layer of the virtual UE behaves where the specification gives a choice.
	Modem      ModemBehaviour    `yaml:"modem"`
	IMSClient  IMSBehaviour      `yaml:"ims_client"`
	Login      LoginBehaviour    `yaml:"login"`
	MCClient   MCClientBehaviour `yaml:"mc_client"`
	DataClient DataBehaviour     `yaml:"data_client"`
	CallClient CallBehaviour     `yaml:"call_client"`

	OffNetwork OffNetworkBehaviour `yaml:"off_network"`
}

// USIM is the secret that a card shares with the HSS.
type USIM struct {
	Algorithm string `yaml:"algorithm" want:"milenage|xor"`
	K         Hex    `yaml:"k" want:"16 octets"`
	OPc       Hex    `yaml:"opc" want:"0|16 octets"`
	OP        Hex    `yaml:"op" want:"0|16 octets"` // in place of OPc
	// SQN is the last one that another HSS used for this card.
	SQN uint64 `yaml:"sqn" want:"0..281474976710655"`
}

// AKA returns the card's authentication functions.
func (u USIM) AKA() aka.Algorithm {
	if u.Algorithm == "xor" {
		return aka.XOR(aka.Key(u.K), len(u.K))
	}
	if len(u.OP) > 0 {
		return aka.Milenage(aka.Key(u.K), aka.OPc(aka.Key(u.K), aka.Key(u.OP)))
	}
	return aka.Milenage(aka.Key(u.K), aka.Key(u.OPc))
}

func (u *USIM) check(at place) {
	if u.Algorithm == "milenage" && len(u.OPc)+len(u.OP) == 0 {
		at.key("opc").failf("is missing, and Milenage needs it")
	}
	if len(u.OPc) > 0 && len(u.OP) > 0 {
		at.key("op").failf("is given beside opc; keep one of them")
	}
}

var (
	imeisvPattern    = regexp.MustCompile(`^\d{16}$`)
	privateIDPattern = regexp.MustCompile(`^[\w.+-]+@[\w.-]+$`)
)

func (u *User) check(at place) {
	if !imeisvPattern.MatchString(u.IMEISV) {
		at.key("imeisv").failf("is %q, not 16 digits", u.IMEISV)
	}
	if !privateIDPattern.MatchString(u.PrivateID) {
		at.key("private_id").failf("is %q, not of the form name@domain", u.PrivateID)
	}
	if len(u.PDNs) == 0 {
		at.key("pdns").failf("is missing; list one to three of mcx, ims and internet")
	}
	checkDenied(at.key("deny"), u.Deny, mcservice.UserPermissions())
	pdns := unique{}
	for i, t := range u.PDNs {
		pdns.add(at.key("pdns").index(i), string(t))
	}
}

func (c *Config) checkUsers(at place) {
	names, imsis, logins, ids, publicIDs := unique{}, unique{}, unique{}, unique{}, unique{}
	for i, u := range c.Users {
		user := at.index(i)
		names.add(user.key("name"), u.Name)
		imsis.add(user.key("imsi"), string(u.IMSI))
		logins.add(user.key("username"), u.Username)
		publicIDs.add(user.key("private_id"), u.PrivateID)
		publicIDs.add(user.key("public_id"), u.PublicID)
		addIDs(ids, user.key("ids"), u.IDs)
		ids.add(user.key("client_id"), u.ClientID)
	}
}

// User returns the user of that name, or nil.
func (c *Config) User(name string) *User {
	if i := slices.IndexFunc(c.Users, func(u User) bool { return u.Name == name }); i >= 0 {
		return &c.Users[i]
	}
	return nil
}

// Group is an MC group.
type Group struct {
	Name        string     `yaml:"name" want:"set"`         // the letter of "Group A"
	IDs         ServiceIDs `yaml:"ids"`                     // px_MCPTT_Group_A_ID
	DisplayName string     `yaml:"display_name" want:"set"` // px_MCPTT_Group_A_Name
	Owner       string     `yaml:"owner" want:"set"`        // px_MCX_Group_A_Owner_Organization
	Members     []string   `yaml:"members" want:"set"`      // users' names

	Chat     bool             `yaml:"chat"` // members join its call, and are not invited
	Disabled bool             `yaml:"disabled"`
	Deny     mcservice.Denied `yaml:"deny"`
	// A limit of 0 stands for the default, which the methods of policy.go apply.
	MaxTalkers     int `yaml:"max_talkers" want:"0..255"`
	MaxSDS         int `yaml:"max_sds" want:"0..2000000000"`
	MaxFile        int `yaml:"max_file" want:"0..2000000000"`
	MaxAutoReceive int `yaml:"max_auto_receive" want:"0..2000000000"`
}

func (c *Config) checkGroups(at place) {
	users := map[string]bool{}
	for _, u := range c.Users {
		users[u.Name] = true
	}
	names, ids := unique{}, unique{}
	for i, g := range c.Groups {
		group := at.index(i)
		names.add(group.key("name"), g.Name)
		addIDs(ids, group.key("ids"), g.IDs)
		checkDenied(group.key("deny"), g.Deny, mcservice.GroupPermissions())
		members := unique{}
		for j, name := range g.Members {
			member := group.key("members").index(j)
			members.add(member, name)
			if !users[name] {
				member.failf("is %q, but no user has that name", name)
			}
		}
	}
}
