package procedures

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// mcxRegistration is clause 5.3.2. The UE is attached, and the user then logs in.
var mcxRegistration = Procedure{
	Clause: "5.3.2", Title: "Initial MCX Authentication, Registration, Configuration and Subscription", Services: mcservice.All(),
	Needs:  pdns(config.PDNInternet),
	Before: Sequence{attach(Sequence{}), fallsIdle, lateMCX(Sequence{})},
	Steps:  Sequence{mcxRegistrationSteps, UserIsTold("", ue.Registered)},
	Variants: []Variant{
		{About: "the configured client"},
		{Name: "publish", About: "no download of the initial configuration, authentication by POST, token in PUBLISH", Set: func(_ *config.Config, u *config.User) {
			u.MCClient.Preconfigured, u.MCClient.Authorisation = true, config.AuthoriseByPublish
			u.Login.AuthByPOST, u.Login.SignKMSRequests = true, true
		}},
		{Name: "keys-after", About: "5.3.2.7 steps 1b1 and 2a1", Set: groupKeys(config.GroupKeysAfter)},
		{Name: "keys-before", About: "5.3.2.7 steps 1c1 to 1c4", Set: groupKeys(config.GroupKeysBefore)},
		{Name: "no-keys", About: "5.3.2.7 steps 1b1 and 2b1", Set: groupKeys(config.GroupKeysNever)},
	},
}

// videoRegistration and dataRegistration are clauses 5.4.2A and 5.4.2B.
var (
	videoRegistration = registrationOf("5.4.2A", mcservice.MCVideo)
	dataRegistration  = registrationOf("5.4.2B", mcservice.MCData)
)

// registrationOf is clause 5.4.2 for another service, with the variants that take lettered branches.
func registrationOf(clause string, service mcservice.Service) Procedure {
	p := ueRegistration
	p.Clause, p.Title, p.Services = clause, service.Title()+" UE registration", []mcservice.Service{service}
	p.Variants = slices.DeleteFunc(slices.Clone(p.Variants), func(v Variant) bool { return v.Name == "mcx-first" || v.Name == "mcx-last" })
	return p
}

func groupKeys(how config.GroupKeySubscription) Setting {
	return func(_ *config.Config, u *config.User) { u.MCClient.GroupKeys = how }
}

var mcxRegistrationSteps = Table("5.3.2.2.1-1",
	Parallel(
		Calls("1", "MCX Initial Configuration and User Authentication", userAuthentication),
		Calls("2", "SIP registration", sipRegistration),
	),
	Parallel(
		Calls("3", "Publication of MCX service settings", servicePublication),
		Calls("4", "Configuration management subscription", configurationSubscription),
		Calls("5", "Group management subscription with optional GMK retrieval", groupSubscription),
	),
	see("6", content.LocationConfig),
	see("7", content.LocationConfigOK),
)

// userAuthentication is clause 5.3.2.3.
var userAuthentication = Table("5.3.2.3.1-1",
	Optional(
		see("1a1", content.GetInitialConfig),
		see("1a2", content.InitialConfig),
	),
	OneOf(
		see("3a1", content.GetAuthorization),
		see("3b1", content.PostAuthorization),
	),
	see("4", content.LoginForm),
	Note("5", "The UE has the username and password stored"),
	see("6", content.PostLogin),
	see("7", content.AuthorizationCode),
	see("9", content.PostToken),
	see("10", content.Tokens),
	If(func(r *Run) bool { return r.Lab.Config.Security.MIKEY },
		see("11", content.PostKMSInit),
		see("12", content.KMSCertificate),
		see("13", content.PostKMSKeyProvision),
		see("14", content.KMSKeySet),
	),
)

// sipRegistration is clause 5.3.2.4.
var sipRegistration = Table("5.3.2.4.1-1",
	If(func(r *Run) bool { return r.Lab.Config.Security.IMSAKA },
		see("1", content.InitialRegister),
		see("2", content.Unauthorized),
	),
	OneOf(
		see("3a1", content.RegisterWithToken),
		see("3b1", content.Register),
	),
	see("4", content.RegisterOK),
)

// servicePublication is clause 5.3.2.5.
var servicePublication = Table("5.3.2.5.1-1",
	If(Took("5.3.2.4.1-1", "3a1"), see("1a1", content.PublishSettings)),
	If(Took("5.3.2.4.1-1", "3b1"), see("1b1", content.PublishWithToken)),
	see("2", content.PublishOK),
)

// configurationSubscription is clause 5.3.2.6.
var configurationSubscription = Table("5.3.2.6.1-1",
	see("1", content.SubscribeConfig),
	see("2", content.SubscribeConfigOK),
	see("3", content.NotifyConfig),
	Parallel(
		see("4", content.NotifyConfigOK),
		Sequence{see("5", content.GetUEConfig), see("6", content.UEConfig)},
		Sequence{see("7", content.GetUserProfile), see("8", content.UserProfile)},
		Sequence{see("9", content.GetServiceConfig), see("10", content.ServiceConfig)},
	),
)

// groupSubscription is clause 5.3.2.7.
var groupSubscription = Table("5.3.2.7.1-1",
	OneOf(
		Sequence{see("1a1", content.SubscribeGroupAndKey), see("1a2", content.SubscribeGroupAndKeyOK)},
		Sequence{see("1b1", content.SubscribeGroup), see("1b2", content.SubscribeGroupOK)},
		Sequence{
			see("1c1", content.SubscribeKey), see("1c2", content.SubscribeKeyOK),
			see("1c3", content.SubscribeGroup), see("1c4", content.SubscribeGroupOK),
		},
	),
	Parallel(
		Sequence{
			see("3", content.NotifyGroup),
			Parallel(
				see("4", content.NotifyGroupOK),
				Sequence{see("5", content.GetGroup), see("6", content.GroupDocument)},
			),
		},
		If(Took("5.3.2.7.1-1", "1b1"), keyRequest),
	),
	If(func(r *Run) bool { return !Took("5.3.2.7.1-2", "2b1")(r) },
		see("7a1", content.NotifyKey),
		see("7a2", content.NotifyKeyOK),
	),
)

var keyRequest = Table("5.3.2.7.1-2",
	Note("1", "The SS starts Timer_1"),
	Within(5*time.Second, Note("2b1", "Timer_1 expires"),
		see("2a1", content.SubscribeKey),
		see("2a2", content.SubscribeKeyOK),
		Note("2a3", "The SS stops Timer_1"),
	),
)
