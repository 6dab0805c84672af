package call

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

func forbid(w mcservice.Warning, format string, args ...any) error {
	return mcservice.Refuse(sipmsg.StatusForbidden, w, format, args...)
}

// authorise holds a request for a call to the caller's profile and the group's
// document, and fills in whom it is to.
func (s *Server) authorise(a *application) error {
	info := a.info
	err := checkIndications(info)
	if err != nil {
		return err
	}
	switch info.SessionType {
	case mcxml.Prearranged, mcxml.Chat:
		err = s.authoriseGroupCall(a)
	case mcxml.Private, mcxml.FirstToAnswer, mcxml.AmbientListening:
		err = s.authorisePrivateCall(a)
	default:
		err = forbid(mcservice.FunctionNotAllowed, "session type %.40q is not offered", info.SessionType)
	}
	if err == nil {
		err = cmp.Or(mayDeclare(a.client.User, a.group, a.urgency()), s.checkPriority(a.tx.Request, max(a.urgency(), s.urgencyOf(a.group))), s.checkOffer(a))
	}
	if err == nil && a.group != nil && !a.client.IsAffiliated(a.group) {
		a.client.Affiliate(a.group)
		s.tellAlerts(a.client)
	}
	return err
}

// checkIndications is TS 24.379 clause 6.3.3.1.17.
func checkIndications(info mcxml.Info) error {
	if mcxml.IsSet(info.Emergency) && mcxml.IsSet(info.ImminentPeril) || mcxml.IsSet(info.Alert) && !mcxml.IsSet(info.Emergency) {
		return forbid(mcservice.InvalidBody, "the emergency, imminent peril and alert indications contradict each other")
	}
	return nil
}

// checkPriority refuses a Resource-Priority above that of the urgency. The P-CSCF
// takes the header as it stands, so anyone could otherwise pre-empt others' bearers.
func (s *Server) checkPriority(req *sipmsg.Message, urgency mcxml.Urgency) error {
	for _, value := range req.List("Resource-Priority") {
		if allowed := s.resourcePriority(urgency); priorityLevel(value) > priorityLevel(allowed) {
			return forbid(mcservice.FunctionNotAllowed, "Resource-Priority %.20q is above the %s of this call", value, allowed)
		}
	}
	return nil
}

// priorityLevel is 0 for a value outside the namespaces of RFC 8101.
func priorityLevel(value string) int {
	namespace, priority, _ := strings.Cut(strings.ToLower(value), ".")
	if !strings.HasPrefix(namespace, "mcptt") {
		return 0
	}
	level, _ := strconv.Atoi(priority)
	return level
}

// authoriseGroupCall is TS 24.379 clause 6.3.5. Joining a chat, or calling in an
// emergency, affiliates a member implicitly (clause 9.2.2.2.12).
func (s *Server) authoriseGroupCall(a *application) error {
	user, chat := a.client.User, a.info.SessionType == mcxml.Chat
	group, err := s.groupOf(user, a.info.RequestURI)
	switch {
	case err != nil:
		return err
	case chat && !group.Config.Chat:
		return mcservice.Refuse(sipmsg.StatusNotFound, mcservice.GroupIsPrearranged, "%s is no chat group", group.ID)
	case !chat && group.Config.Chat:
		return mcservice.Refuse(sipmsg.StatusNotFound, mcservice.GroupIsChat, "%s is a chat group", group.ID)
	case !chat && a.urgency() == mcxml.Normal && !a.client.IsAffiliated(group):
		return forbid(mcservice.NotAffiliated, "%s is not affiliated to %s", user.ID, group.ID)
	}
	a.group = group
	if !mcxml.IsSet(a.info.Broadcast) {
		return nil
	}
	if c := s.callOf[group]; chat || c != nil && !c.broadcast() {
		return forbid(mcservice.MayNotInitiate, "a broadcast needs a prearranged group that has no call")
	}
	return user.Require(mcservice.BroadcastCall)
}

// groupOf returns the group with that ID, if the user can use it.
func (s *Server) groupOf(user *directory.User, id string) (*directory.Group, error) {
	switch group := s.directory.Group(id); {
	case group == nil:
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.NoSuchGroup, "no group %.80q", id)
	case !slices.Contains(user.Groups, group):
		return nil, forbid(mcservice.NotGroupMember, "%s is no member of %s", user.ID, group.ID)
	case group.Config.Disabled:
		return nil, forbid(mcservice.GroupDisabled, "%s is disabled", group.ID)
	case group.Regrouped != nil:
		return nil, forbid(mcservice.GroupRegrouped, "%s is part of %s", group.ID, group.Regrouped.ID)
	default:
		return group, nil
	}
}

// maxTargets bounds the users that one first-to-answer call rings.
const maxTargets = 32

// authorisePrivateCall is clauses 11.1.1.3.1.1 and 11.1.6.3.
func (s *Server) authorisePrivateCall(a *application) error {
	caller, kind := a.client.User, a.info.SessionType
	if len(a.targets) == 0 || len(a.targets) > maxTargets || len(a.targets) > 1 && kind != mcxml.FirstToAnswer {
		return forbid(mcservice.NoCalledParty, "a %s call to %d users", kind, len(a.targets))
	}
	if kind == mcxml.AmbientListening && a.info.AmbientType != mcxml.RemoteInit && a.info.AmbientType != mcxml.LocalInit {
		return forbid(mcservice.InvalidBody, "ambient listening of type %.40q", a.info.AmbientType)
	}
	if err := cmp.Or(caller.Require(mcservice.PrivateCall), caller.Require(a.commencement())); err != nil {
		return err
	}
	// A first-to-answer call goes ahead with those who can be called.
	var refusal error
	for _, id := range a.targets {
		if callee, err := s.callee(caller, id); err == nil {
			a.users = append(a.users, callee)
		} else {
			refusal = err
		}
	}
	if len(a.users) == 0 {
		return refusal
	}
	return nil
}

// commencement is the permission for the way in which a private call is to start.
func (a *application) commencement() mcservice.Permission {
	switch {
	case a.info.SessionType == mcxml.FirstToAnswer:
		return mcservice.FirstToAnswer
	case a.info.SessionType == mcxml.AmbientListening:
		return mcservice.AmbientListening
	case a.forced:
		return mcservice.ForceAutoAnswer
	case a.manual:
		return mcservice.ManualCommencement
	}
	return mcservice.AutomaticCommencement
}

func (s *Server) callee(caller *directory.User, id string) (*directory.User, error) {
	callee := s.directory.User(id)
	if callee == nil || callee == caller {
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, 0, "%.80q is no other user", id)
	}
	if !slices.Contains(caller.Contacts(), callee) {
		if err := caller.Require(mcservice.PrivateCallToAnyone); err != nil {
			return nil, err
		}
	}
	return callee, callee.Require(mcservice.ReceivePrivateCall)
}

// mayDeclare is clauses 6.3.3.1.13.2 and 6.3.3.1.13.5. group is nil in a private call.
func mayDeclare(user *directory.User, group *directory.Group, urgency mcxml.Urgency) error {
	switch {
	case urgency == mcxml.Emergency && group == nil:
		return user.Require(mcservice.EmergencyPrivateCall)
	case urgency == mcxml.Emergency:
		return require(user, group, mcservice.EmergencyCall)
	case urgency == mcxml.ImminentPeril && group == nil:
		return forbid(mcservice.InvalidBody, "only a group can be in imminent peril")
	case urgency == mcxml.ImminentPeril:
		return require(user, group, mcservice.ImminentPerilCall)
	}
	return nil
}

// require checks what both a user's profile and a group's document can forbid.
func require(user *directory.User, group *directory.Group, p mcservice.Permission) error {
	if group != nil && !group.Config.Allows(p) {
		return forbid(mcservice.FunctionNotAllowed, "%s does not allow %v", group.ID, p)
	}
	return user.Require(p)
}

// checkOffer takes RTP/AVP only while protection is off, since the server would
// otherwise send that client in clear what the others have said under the key.
func (s *Server) checkOffer(a *application) error {
	speech, protected := a.offer.Speech, s.protectsMedia(a.group)
	switch {
	case speech.Addr.Addr().Is4() != s.ip.Addr().Is4():
		return mcservice.Refuse(sipmsg.StatusNotAcceptableAnywhere, 0, "the server cannot reach %v", speech.Addr)
	case speech.Secure != protected:
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "the offer's RTP profile disagrees with security.srtp, which is %t", protected)
	case protected && a.group == nil && a.info.SessionType != mcxml.FirstToAnswer && a.offer.KeyMessage == nil:
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "the offer of a private call has no key-mgmt")
	}
	return nil
}
