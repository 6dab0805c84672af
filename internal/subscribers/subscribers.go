// Package subscribers gathers the SIMs that have no MC user, from the
// configuration and from CSV files.
package subscribers

import (
	"errors"
	"fmt"
	"os"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
)

// Load returns the subscribers of cfg and of its files. They have no IMS
// identities but those that the HSS derives from the IMSI. The
// error has a line for each problem, and never shows a key.
func Load(cfg *config.Config) ([]config.User, error) {
	var users []config.User
	origins := map[ident.IMSI]string{}
	for _, u := range cfg.Users {
		origins[u.IMSI] = "user " + u.Name + " of the configuration"
	}
	add := func(s config.Subscriber, origin string) {
		origins[s.IMSI] = origin
		users = append(users, config.User{Name: string(s.IMSI), IMSI: s.IMSI, USIM: s.USIM, Access: config.AccessSIM})
	}
	for _, s := range cfg.Serve.Subscribers {
		add(s, "serve.subscribers")
	}
	var problems []error
	for _, file := range cfg.Serve.SubscriberFiles {
		text, err := os.ReadFile(file)
		if err != nil {
			problems = append(problems, fmt.Errorf("cannot read subscribers: %w", err))
			continue
		}
		rows, err := parseCSV(file, text)
		problems = append(problems, err)
		for _, r := range rows {
			origin := fmt.Sprintf("%s:%d", file, r.line)
			if first, taken := origins[r.IMSI]; taken {
				problems = append(problems, fmt.Errorf("%s: IMSI %s is also that of %s", origin, r.IMSI, first))
			} else {
				add(r.Subscriber, origin)
			}
		}
	}
	return users, errors.Join(problems...)
}
