package content

// The conditions of Table 5.5.3.16.1-1.
const (
	GroupRegroup  Condition = "GROUP_REGROUP"
	UserRegroup   Condition = "USER_REGROUP"
	RemoveRegroup Condition = "REMOVE"
)

const regroupPart = "vnd.3gpp.{mc}-regroup+xml"

// A regroup as Group T, with Group A as the preconfigured group. User B asks for
// the one that the SS passes on.
var (
	RegroupFromUE = ueMessage(ueInfoWith(clientID), xmlPart(regroupPart, regroup("5.5.3.16.2-1", true)))
	RegroupFromSS = ssMessage(ssInfoWith(), xmlPart(regroupPart, regroup("5.5.3.16.3-1", false)))
)

// regroup has the rows that the two tables share. By their notes the SS encrypts
// each identity, and the UE either that or the element around it.
func regroup(number string, fromUE bool) *table {
	encryptedData := encryptedDataFromSS
	if fromUE {
		encryptedData = encryptedDataFromUE
	}
	list := func(name, item string, ids ...string) row {
		return generated(func(s *scene) []row {
			rows := []row{at(item+"["+decimal(len(ids)+1)+"]", absent)}
			path, _ := s.expand("{mc}regroup/{mc}regroup-Params/" + name + "/EncryptedData")
			whole := fromUE && s.top.find(path) != nil
			for i, id := range ids {
				rows = append(rows, at(item+"["+decimal(i+1)+"]", is(id), encryptedContent(encryptedData).when(formula(func(*scene) bool { return !whole }))))
			}
			if whole {
				rows = append(rows, encryptedContent(encryptedData))
			}
			return []row{group(name, rows...)}
		})
	}
	return &table{number: number, service: MCPTT, rows: []row{document("{mc}regroup", "urn:3gpp:ns:preconfiguredRegroup:1.0", group("{mc}regroup-Params",
		// A removal may leave out the element that would hold no group.
		at("preconfig-group-id", ifPresent(present), at("preconfigured-group", absent)),
		list("preconfig-group-id", "preconfigured-group", "{Group_A_ID}").when(or(GroupRegroup, UserRegroup)),
		list("{mc}-regroup-uri", "{mc}-regroup-uri", GroupTID),
		each(absent, "groups-for-regroup", "users-for-regroup"),
		list("groups-for-regroup", "group", "{Group_A_ID}", GroupBID).when(GroupRegroup),
		generated(func(s *scene) []row {
			return []row{list("users-for-regroup", "user", "{ID_User_A}", s.userB(), s.userD())}
		}).when(UserRegroup),
		at("regroup-action", is("create")),
		at("regroup-action", is("remove")).when(RemoveRegroup),
	))}}
}

// userD returns px_MCPTT_ID_User_D: the fourth user, or the last of fewer.
func (s *scene) userD() string {
	users := s.checker.cfg.Users
	return s.id(users[min(len(users), 4)-1].IDs)
}
