package content

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const (
	icsiPrefix = "urn:urn-7:3gpp-service.ims.icsi."
	// anyNumber is the next CSeq of a side that has sent no request in the dialog.
	anyNumber = "any number"
)

// expand replaces the terms in a text. A term in braces is a reference, such as
// {request:To/tag}, or a name that [scene.term] knows. One without a value,
// because the run lacks the message that it comes from, makes known false.
func (s *scene) expand(template string) (text string, known bool) {
	known = true
	for {
		before, rest, found := strings.Cut(template, "{")
		text += before
		if !found {
			return text, known
		}
		var name string
		name, template, _ = strings.Cut(rest, "}")
		value := s.term(name)
		if value == "" {
			value, known = "<"+name+", which is missing>", false
		}
		text += value
	}
}

// term returns the value of a term, or "" if it has none.
func (s *scene) term(name string) string {
	if value, ok := s.permitted(name); ok {
		return value
	}
	if strings.Contains(name, ":") {
		return s.lookUp(name).get("")
	}
	for _, terms := range []func(string) (string, bool){s.parameter, s.setting, s.sipTerm, s.callTerm, s.dataTerm, s.runTerm} {
		if value, ok := terms(name); ok {
			return value
		}
	}
	panic("content: a table uses the unknown term " + name)
}

// permitted has the terms "user may P" and "group allows P", which are true
// unless the configuration denies P.
func (s *scene) permitted(name string) (string, bool) {
	if p, ok := strings.CutPrefix(name, "user may "); ok {
		return strconv.FormatBool(!slices.Contains(s.checker.user.Deny, mcservice.Permission(p))), true
	}
	if p, ok := strings.CutPrefix(name, "group allows "); ok {
		return strconv.FormatBool(!slices.Contains(s.checker.group().Deny, mcservice.Permission(p))), true
	}
	return "", false
}

func (s *scene) service() Condition {
	return s.conditions[slices.IndexFunc(s.conditions, func(c Condition) bool { return c == MCPTT || c == MCVideo || c == MCData })]
}

// id picks the identity for the service.
func (s *scene) id(ids config.ServiceIDs) string {
	switch s.service() {
	case MCVideo:
		return ids.MCVideo
	case MCData:
		return ids.MCData
	}
	return ids.MCPTT
}

// groups returns those that the user belongs to.
func (c *Checker) groups() []config.Group {
	return slices.DeleteFunc(slices.Clone(c.cfg.Groups), func(g config.Group) bool { return !slices.Contains(g.Members, c.user.Name) })
}

// group returns "Group A": the first of the user's groups.
func (c *Checker) group() config.Group { return append(c.groups(), config.Group{})[0] }

// priority is a member's user-priority in Table 5.5.7.1-1: 1 for the last
// member, and one more for each place before that.
func priority(g config.Group, member string) int {
	return min(len(g.Members)-slices.Index(g.Members, member), 255)
}

// parameter has the px_ and tsc_ parameters, without their prefixes. "User A"
// is the user under test.
func (s *scene) parameter(name string) (string, bool) {
	cfg, user := s.checker.cfg, s.checker.user
	names, idms := cfg.Names, cfg.MCSecurity.IdMS
	server := cfg.Addresses.MCServer.String()
	var value string
	switch name {
	case "mc":
		value = strings.ToLower(string(s.service()))
	case "info": // the service whose info body a message has (Table 5.5.2.14-1)
		if value = s.term("mc"); s.message.method == "SUBSCRIBE" && s.message.get("Event/value") == "xcap-diff" {
			value = "mcptt"
		}
	case "ICSI":
		value = icsiPrefix + s.term("tag")
	case "scope":
		value = "3gpp:mc:" + strings.TrimPrefix(s.term("mc"), "mc")
	case "PublicServiceId":
		value = s.id(names.PublicService)
	case "ID_User_A":
		value = s.id(user.IDs)
	case "XUID":
		value = "sip:" + strings.TrimPrefix(s.id(user.IDs), "sip:")
	case "MCSUEID": // TS 23.003 clause 13.8
		value = "urn:gsma:imei:" + user.IMEISV[:8] + "-" + user.IMEISV[8:14] + "-0"
	case "MC_ID":
		value = user.MCID
	case "PublicUserId":
		value = user.PublicID
	case "PrivateUserId":
		value = user.PrivateID
	case "IMSI":
		value = string(user.IMSI)
	case "IMSI domain": // TS 23.003 clause 13.2
		value = fmt.Sprintf("ims.mnc%03s.mcc%s.3gppnetwork.org", cfg.PLMN.MNC, cfg.PLMN.MCC)
	case "username":
		value = user.Username
	case "password":
		value = user.Password
	case "ParticipantType":
		value = user.ParticipantType
	case "Group_A_ID":
		value = s.id(s.checker.group().IDs)
	case "Group_A_Name":
		value = s.checker.group().DisplayName
	case "Group_A_Owner":
		value = s.checker.group().Owner
	case "user-priority":
		value = decimal(priority(s.checker.group(), user.Name))
	case "ID_FA_A":
		value = cfg.MC.FunctionalAlias
	case "profile-index":
		value = decimal(cfg.MC.ProfileIndex)
	case "GroupCreationXUI":
		value = cfg.MC.GroupCreationXUI
	case "PLMN":
		value = cfg.PLMN.MCC + cfg.PLMN.MNC
	case "APN":
		value = string(cfg.PDNs.MCX.APN)
	case "HomeDomain":
		value = names.IMSDomain
	case "DomainName_Organization_A":
		value = names.MCDomain
	case "P-CSCF address":
		value = cfg.Addresses.PCSCF.String()
	case "S-CSCF":
		value = names.SCSCF
	case "SS address":
		value = server
	case "KMS_Hostname":
		value = names.KMS
	case "CMS_Hostname":
		value = names.CMS
	case "GMS_Hostname":
		value = names.GMS
	case "GMSURI":
		value = names.GMSURI
	case "KMS_CertUri":
		value = cfg.MCSecurity.KMS.CertURI
	case "OAuth_ClientId":
		value = idms.ClientID
	case "OAuth_RedirectURI":
		value = idms.RedirectURI
	case "IdMS_auth_UriPath":
		value = idms.AuthPath
	case "IdMS_userauth_UriPath":
		value = idms.LoginPath
	case "IdMS_token_UriPath":
		value = idms.TokenPath
	case "IdMS", "HTTP_Proxy":
		value = cfg.MCURL(server, "")
	case "KMS":
		value = cfg.MCURL(names.KMS, "/keymanagement/identity/v1")
	case "InitialConfigServer":
		value = cfg.MCURL(names.CMS, cfg.MC.InitialConfigPath)
	case "CMSXCAPRootURI":
		value = cfg.MCURL(names.CMS, cfg.MC.CMSRootPath)
	case "GMSXCAPRootURI":
		value = cfg.MCURL(names.GMS, cfg.MC.GMSRootPath)
	default:
		return "", false
	}
	return value, true
}

// setting has the values that the tables fix but the configuration can change.
func (s *scene) setting(name string) (string, bool) {
	cfg := s.checker.cfg
	floor, client := cfg.Calls.Floor, cfg.MC.ClientTimers
	if d, ok := map[string]time.Duration{
		"T100": client.T100, "T101": client.T101, "T103": client.T103, "T104": client.T104, "T132": client.T132,
		"floor duration":           floor.T2,
		"session interval":         cfg.Calls.SessionExpires,
		"invited session interval": cfg.Calls.InvitationExpires,
		"registration interval":    cfg.IMS.MaxExpires,
		"token lifetime":           cfg.MCSecurity.IdMS.TokenLifetime,
		"UserKeyPeriod":            cfg.MCSecurity.KMS.KeyPeriod,
	}[name]; ok {
		return decimal(int64(d.Seconds())), true
	}
	if d, ok := map[string]time.Duration{"T1": floor.T1, "T3": floor.T3, "T7": floor.T7, "T8": floor.T8, "T20": floor.T20, "private call limit": cfg.Calls.MaxPrivateDuration}[name]; ok {
		return fmt.Sprintf("PT%gS", d.Seconds()), true
	}
	if on, ok := map[string]bool{
		"integrity on": cfg.Security.XMLSignature, "confidentiality on": cfg.Security.XMLEncryption,
		"SRTP on": cfg.Security.SRTP, "SRTCP on": cfg.Security.SRTCP,
	}[name]; ok {
		return strconv.FormatBool(on), true
	}
	group, data := s.checker.group(), cfg.MC.Data
	value, ok := map[string]string{
		"talkers": decimal(max(group.MaxTalkers, 1)), "multi-talker": strconv.FormatBool(group.MaxTalkers > 1),
		"invite members": strconv.FormatBool(!group.Chat), "group SDS size": decimal(cmp.Or(group.MaxSDS, 10000)),
		"group FD size": decimal(cmp.Or(group.MaxFile, 10000)), "group auto-receive size": decimal(cmp.Or(group.MaxAutoReceive, 2000)),
		"SDS size": decimal(data.MaxSDS), "signalling SDS size": decimal(data.MaxSignallingSDS),
		"FD size": decimal(data.MaxFile), "auto-receive size": decimal(data.MaxAutoReceive),
		"MSF_Hostname": cfg.Names.MCServer, "MSF_URI": cfg.MCURL(cfg.Names.MCServer, "/user"+s.checker.user.Name+"/files"),
		"C7": decimal(floor.C7), "C20": decimal(floor.C20), "queue depth": decimal(floor.QueueSize),
		"transport to UE": strings.ToUpper(cfg.IMS.TransportToUE),
	}[name]
	return value, ok
}

// sipTerm has the values that follow from SIP messages.
func (s *scene) sipTerm(name string) (string, bool) {
	m := s.message
	var value string
	switch name {
	case "transport":
		value = string(m.frame.Transport)
	case "UE address":
		register := m
		if m.method != "REGISTER" {
			register = m.lastRequest("REGISTER")
		}
		if register != nil {
			value = register.frame.Source.Addr().String()
		}
	case "addrtype":
		value = "IP4"
		if strings.Contains(s.term("UE address"), ":") {
			value = "IP6"
		}
	case "UE port-s":
		value = s.term("REGISTER:Security-Client/sec-mechanism/port-s")
	case "SS port-s":
		value = s.term("401:Security-Server/sec-mechanism/port-s")
	case "hops left":
		// The first Via is the sender's own, and each proxy adds one.
		value = decimal(71 - len(m.find("Via").all("via-parm")))
	case "route set":
		value = s.routeSet()
	case "next CSeq":
		value = anyNumber
		if n, ok := m.priorRequest().find("").number("CSeq/value"); ok {
			value = decimal(n + 1)
		}
	case "nonce count":
		count := 1
		for r := m.priorRequest(); r != nil && r.shares(m, "Authorization/nonce"); r = r.priorRequest() {
			count++
		}
		value = fmt.Sprintf("%08x", count)
	case "digest response":
		value = s.digestResponse()
	case "ID of the caller":
		users := s.checker.cfg.Users
		if i := slices.IndexFunc(users, func(u config.User) bool { return bus.UEName(u.Name) == m.caller }); i >= 0 {
			value = s.id(users[i].IDs)
		}
	case "client ID":
		for r := m; r != nil; r = r.previous {
			if r.fromUE && r.sip != nil {
				path, _ := s.checker.scene(r, s.conditions).expand("Message-body/vnd.3gpp.{info}-info+xml/{info}info/{info}-Params/{info}-client-id/{info}String")
				value = cmp.Or(r.get(path), value)
			}
		}
	case "CSK-ID":
		if key := s.xmlKey(); key != nil {
			value = keyName(key.ID)
		}
	case "granted priority":
		if offered, ok := s.source("offer").number(controlParams + "/mc_priority"); ok {
			value = decimal(min(offered, uint64(priority(s.checker.group(), s.checker.user.Name))))
		}
	default:
		return "", false
	}
	return value, true
}

// runTerm has the values that follow from the time and from other messages.
func (s *scene) runTerm(name string) (string, bool) {
	m := s.message
	following := func(earlier *message) string {
		if n, ok := earlier.find("").number("Message Sequence Number"); ok {
			return decimal(uint16(n) + 1)
		}
		return ""
	}
	var value string
	switch name {
	case "now":
		value = decimal(m.frame.Time.Unix())
	case "token expiry":
		value = decimal(m.frame.Time.Add(s.checker.cfg.MCSecurity.IdMS.TokenLifetime).Unix())
	case "body length":
		value = decimal(len(m.body))
	case "after last Floor Idle":
		value = following(m.lastFloorMessage("Floor Idle"))
	case "after last sequence number":
		value = following(m.lastFloorMessage("Floor Idle", "Floor Taken"))
	default:
		return s.kmsTerm(name)
	}
	return value, true
}

// routeSet is the Route of the UE's requests in a dialog (RFC 3261 clause 12.1).
func (s *scene) routeSet() string {
	if mtCall.holds(s) {
		return s.term("initial:Record-Route")
	}
	var route []string
	// A PRACK is in the early dialog.
	for _, hop := range slices.Backward(cmp.Or(s.source("2xx"), s.source("18x")).find("Record-Route").all("addr-spec")) {
		route = append(route, "<"+hop.value+">")
	}
	return strings.Join(route, ", ")
}

// res returns the USIM's answer to the challenge in a nonce (RFC 3310).
func (s *scene) res(nonce string) ([]byte, bool) {
	challenge, err := base64.StdEncoding.DecodeString(nonce)
	if err != nil || len(challenge) < len(aka.RAND{})+len(aka.AUTN{}) {
		return nil, false
	}
	card := aka.NewCard(s.checker.user.USIM.AKA(), 0)
	response, err := card.Authenticate(aka.RAND(challenge), aka.AUTN(challenge[len(aka.RAND{}):]))
	return response.RES, err == nil
}

func (s *scene) digestResponse() string {
	m := s.message
	res, ok := s.res(s.term("401:WWW-Authenticate/nonce"))
	credentials, err := sipmsg.ParseDigest(m.get("Authorization"))
	if !ok || err != nil {
		return ""
	}
	return credentials.Response(m.sip.Method, res, m.body)
}
