// Package subscribers gathers the SIMs that have no MC user, from the
// configuration and from CSV files.
package subscribers

import (
	"errors"
	"fmt"
	"os"

	"github.com/mcxemu/mcxemu/internal/config"
)

// Load returns the subscribers of cfg and of its files. They have no IMS
// identities but those that the HSS derives from the IMSI. The
// error has a line for each problem, and never shows a key.
func Load(cfg *config.Config) ([]config.User, error) {
	var users []config.User
	var problems []error
	origins := map[string]string{}
	claim := func(u *config.User, origin string) {
		for _, identity := range []string{"IMSI " + string(u.IMSI), "the number " + u.PhoneNumber()} {
			if first, taken := origins[identity]; taken {
				problems = append(problems, fmt.Errorf("%s: %s is also that of %s", origin, identity, first))
				return
			}
			origins[identity] = origin
		}
	}
	for _, u := range cfg.Users {
		claim(&u, "user "+u.Name)
	}
	add := func(s config.Subscriber, origin string) {
		u := config.User{Name: string(s.IMSI), IMSI: s.IMSI, MSISDN: s.MSISDN, USIM: s.USIM, Access: config.AccessSIM}
		claim(&u, origin)
		users = append(users, u)
	}
	for i, s := range cfg.Serve.Subscribers {
		add(s, fmt.Sprintf("serve.subscribers[%d]", i))
	}
	for _, file := range cfg.Serve.SubscriberFiles {
		text, err := os.ReadFile(file)
		if err != nil {
			problems = append(problems, fmt.Errorf("cannot read subscribers: %w", err))
			continue
		}
		rows, err := parseCSV(file, text)
		problems = append(problems, err)
		for _, r := range rows {
			add(r.Subscriber, fmt.Sprintf("%s:%d", file, r.line))
		}
	}
	return users, errors.Join(problems...)
}
