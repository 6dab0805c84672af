package content

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// Table 5.3.2.2.1-1.
var (
	LocationConfig   = sipFromSS("MESSAGE", messageFromSS, nil, locationConfig) // step 6
	LocationConfigOK = sipOK(LocationConfig)                                    // step 7
)

// Table 5.3.2.3.1-1.
var (
	GetInitialConfig    = get(ueInitialConfig)                                  // step 1a1
	InitialConfig       = httpOKTo(ueInitialConfig)                             // step 1a2
	GetAuthorization    = get(auth)                                             // step 3a1
	PostAuthorization   = post(auth)                                            // step 3b1
	LoginForm           = httpOKTo(auth)                                        // step 4
	PostLogin           = post(userAuth)                                        // step 6
	AuthorizationCode   = httpResponse("HTTP 302 (Found)", httpFound, userAuth) // step 7
	PostToken           = post(token)                                           // step 9
	Tokens              = httpOKTo(token)                                       // step 10
	PostKMSInit         = post(kmsInit)                                         // step 11
	KMSCertificate      = httpOKTo(kmsInit)                                     // step 12
	PostKMSKeyProvision = post(kmsKey)                                          // step 13
	KMSKeySet           = httpOKTo(kmsKey)                                      // step 14
)

// Table 5.3.2.4.1-1.
var (
	InitialRegister = sipFromUE("REGISTER", register, unauthenticated, registerInitial)      // step 1
	Unauthorized    = finalResponse("SIP 401 (Unauthorized)", unauthorized, InitialRegister) // step 2

	RegisterWithToken = sipFromUE("REGISTER", register, and(not(unauthenticated), hasBody), serviceAuth, configuration, registerPublish) // step 3a1
	Register          = sipFromUE("REGISTER", register, and(not(unauthenticated), not(hasBody)))                                         // step 3b1
	RegisterOK        = sipOK(sipFromUE("REGISTER", register, not(unauthenticated)), registerRsp)                                        // step 4
)

// Table 5.3.2.5.1-1.
var (
	PublishSettings  = sipFromUE("PUBLISH", publish, tokenInRegister, pocSettingsEvent, configuration, registerPublish)                   // step 1a1
	PublishWithToken = sipFromUE("PUBLISH", publish, not(tokenInRegister), pocSettingsEvent, configuration, registerPublish, serviceAuth) // step 1b1
	PublishOK        = sipOK(sipFromUE("PUBLISH", publish, nil), publishRsp)                                                              // step 2
)

// Table 5.3.2.6.1-1.
var (
	SubscribeConfig   = sipFromUE("SUBSCRIBE", subscribe, toCMS, configuration) // step 1
	SubscribeConfigOK = sipOK(SubscribeConfig, subscribeRsp)                    // step 2
	NotifyConfig      = sipFromSS("NOTIFY", notify, toCMS, configuration)       // step 3
	NotifyConfigOK    = sipOK(NotifyConfig)                                     // step 4
	GetUEConfig       = get(ueConfig)                                           // step 5
	UEConfig          = httpOKTo(ueConfig)                                      // step 6
	GetUserProfile    = get(ueUserProf)                                         // step 7
	UserProfile       = httpOKTo(ueUserProf)                                    // step 8
	GetServiceConfig  = get(ueServConfig)                                       // step 9
	ServiceConfig     = httpOKTo(ueServConfig)                                  // step 10
)

// Tables 5.3.2.7.1-1 and 5.3.2.7.1-2.
var (
	SubscribeGroupAndKey   = subscribeToGMS(and(listsGroup, listsKey), groupDocument, groupKey)                         // step 1a1
	SubscribeGroupAndKeyOK = sipOK(SubscribeGroupAndKey, subscribeRsp)                                                  // step 1a2
	SubscribeGroup         = subscribeToGMS(not(listsKey), groupDocument)                                               // steps 1b1 and 1c3
	SubscribeGroupOK       = sipOK(SubscribeGroup, subscribeRsp)                                                        // steps 1b2 and 1c4
	SubscribeKey           = subscribeToGMS(and(not(listsGroup), listsKey), groupKey)                                   // steps 1c1 and 2a1
	SubscribeKeyOK         = sipOK(SubscribeKey, subscribeRsp)                                                          // steps 1c2 and 2a2
	NotifyGroup            = sipFromSS("NOTIFY", notify, and(aboutGroupA, not(carriesKey)), groupConfig, groupDocument) // step 3
	NotifyGroupOK          = sipOK(NotifyGroup)                                                                         // step 4
	GetGroup               = get(groupConfig)                                                                           // step 5
	GroupDocument          = httpOKTo(groupConfig)                                                                      // step 6
	NotifyKey              = sipFromSS("NOTIFY", notify, and(aboutGroupA, not(carriesDocument)), groupConfig, groupKey) // step 7a1
	NotifyKeyOK            = sipOK(NotifyKey)                                                                           // step 7a2
)

// Table 5.3A.1.3-1. The call's own conditions, such as [GroupCall], come from
// the procedure.
var (
	InviteFromUE   = sipFromUE("INVITE", inviteFromUE, nil, inviteRefer, sdpOffer) // step 2
	TryingFromSS   = sipTrying(InviteFromUE)                                       // step 3
	InviteOKFromSS = sipOK(InviteFromUE, inviteRsp, sdpAnswer)                     // step 4
	AckFromUE      = sipFromUE("ACK", ackFromUE, nil)                              // step 5
)

// Table 5.3.4.3-1.
var (
	InviteFromSS   = sipFromSS("INVITE", inviteFromSS, nil, sdpOffer) // step 2
	TryingFromUE   = sipTrying(InviteFromSS)                          // step 3a1
	InviteOKFromUE = sipOK(InviteFromSS, inviteRsp, sdpAnswer)        // step 4
	AckFromSS      = sipFromSS("ACK", ackFromSS, nil)                 // step 5
)

// Tables 5.3.10.3-1 and 5.3.12.3-1.
var (
	ByeFromUE   = sipFromUE("BYE", byeFromUE, nil)
	ByeOKFromSS = sipOK(ByeFromUE)
	ByeFromSS   = sipFromSS("BYE", byeFromSS, nil)
	ByeOKFromUE = sipOK(ByeFromSS)
)

// Tables 5.3A.11.3-1 and 5.3A.15.3-1.
var (
	FloorRequest = floorRule("Floor Request", floorRequest).With(Uplink)
	FloorGranted = floorRule("Floor Granted", floorGranted)
	FloorAck     = floorRule("Floor Ack", floorAck) // with Uplink or Downlink
	FloorRelease = floorRule("Floor Release", floorRelease).With(Uplink)
	FloorIdle    = floorRule("Floor Idle", floorIdle)
)

// What tells apart the SIP requests that have the same method.
var (
	hasBody = exists("this:Message-body")

	// unauthenticated holds for a REGISTER that neither follows a challenge nor
	// answers an older one.
	unauthenticated = formula(func(s *scene) bool {
		response := s.message.latest(func(r *message) bool { return r.status >= 200 && r.get("CSeq/method") == "REGISTER" })
		challenged := response != nil && response.status == 401
		return imsAKA.holds(s) && !challenged && s.term("this:Authorization/response") == ""
	})
	tokenInRegister = exists("REGISTER:Message-body")

	toCMS = initialIs("host", isToken("{CMS_Hostname}"))
	toGMS = or(initialIs("host", isToken("{GMS_Hostname}")), initialIs("", isURI("{GMSURI}")))

	listsGroup = lists("openmobilealliance.groups")
	listsKey   = lists("GKTP")

	aboutGroupA = and(toGMS, hasBody, formula(func(s *scene) bool {
		diff := s.lookUp("this:Message-body/xcap-diff+xml/xcap-diff")
		return !s.checker.selectsFurtherGroup(cmp.Or(diff.get("document/@sel"), diff.get("element/@sel")))
	}))

	// A NOTIFY that cannot be deciphered carries neither, and is judged as either.
	carriesKey      = exists("this:Message-body/xcap-diff+xml/xcap-diff/element")
	carriesDocument = exists("this:Message-body/xcap-diff+xml/xcap-diff/document")
)

// initialIs holds in a dialog whose first Request-URI, or a part of that, is as expected.
func initialIs(part string, want expectation) formula {
	return func(s *scene) bool { return want.accepts(s, s.term("initial:Request-Line/Request-URI/"+part)) }
}

// lists holds if a message's resource list has a URI that contains mark.
func lists(mark string) formula {
	return func(s *scene) bool {
		entries := s.lookUp("this:Message-body/resource-lists+xml/resource-lists/list").all("entry")
		return slices.ContainsFunc(entries, func(e *element) bool { return strings.Contains(e.get("@uri"), mark) })
	}
}

// sipFromSS is the rule for the requests of a method for which kind, if it is
// not nil, holds.
func sipFromSS(method string, t *table, kind formula, conditions ...Condition) Rule {
	return Rule{name: "SIP " + method, table: t, conditions: conditions, recognise: func(s *scene) bool {
		return s.message.sip != nil && s.message.method == method && (kind == nil || kind(s))
	}}
}

func sipFromUE(method string, t *table, kind formula, conditions ...Condition) Rule {
	return sipFromSS(method, t, kind, conditions...).With(Uplink)
}

func subscribeToGMS(kind formula, conditions ...Condition) Rule {
	return sipFromUE("SUBSCRIBE", subscribe, and(toGMS, kind), groupConfig).With(conditions...)
}

// response is the rule for the responses to another rule's request that have a
// status from low to high.
func response(name string, t *table, to Rule, low, high int) Rule {
	return Rule{name: name, table: t, fromUE: !to.fromUE, recognise: func(s *scene) bool {
		if s.message.status < low || s.message.status > high {
			return false
		}
		request := s.message.request()
		return request != nil && to.recognise(s.checker.scene(request, s.conditions))
	}}
}

func finalResponse(name string, t *table, to Rule) Rule { return response(name, t, to, 200, 699) }

func sipTrying(to Rule) Rule { return response("SIP 100 (Trying)", trying, to, 100, 100) }

func sipOK(to Rule, conditions ...Condition) Rule {
	t := okFromUE
	if to.fromUE {
		t = okFromSS
	}
	return finalResponse("SIP 200 (OK)", t, to).With(conditions...)
}

// httpRequest is the rule for the requests with a purpose. Only the
// authentication request has two methods to choose from; in any other a wrong
// method is a finding.
func httpRequest(method string, t *table, purpose Condition) Rule {
	return Rule{name: "HTTP " + method, table: t, conditions: []Condition{purpose}, fromUE: true, recognise: func(s *scene) bool {
		return s.checker.purposeOf(s.message) == purpose && (purpose != auth || s.message.method == method)
	}}
}

func get(purpose Condition) Rule  { return httpRequest("GET", httpGet, purpose) }
func post(purpose Condition) Rule { return httpRequest("POST", httpPost, purpose) }

func httpResponse(name string, t *table, purpose Condition) Rule {
	to := Rule{fromUE: true, recognise: func(s *scene) bool { return s.checker.purposeOf(s.message) == purpose }}
	return finalResponse(name, t, to).With(purpose)
}

func httpOKTo(purpose Condition) Rule { return httpResponse("HTTP 200 (OK)", httpOK, purpose) }

func floorRule(name string, t *table) Rule {
	return Rule{name: name, table: t, recognise: func(s *scene) bool {
		return s.message.frame.Protocol == trace.RTCP && s.message.method == name
	}}
}
