package procedures

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
)

// Suits returns why no procedure could pass on a network, or nil.
func Suits(cfg *config.Config) error {
	name := cfg.Users[0].Name
	if !slices.ContainsFunc(cfg.Groups, func(g config.Group) bool { return slices.Contains(g.Members, name) }) {
		return fmt.Errorf("groups: the first user, %s, is under test, and must be a member of a group", name)
	}
	return nil
}

// takeForGranted undoes settings that suit a live network but would make the SS
// miss a step of every table: it releases RRC promptly, and Group A is prearranged.
func takeForGranted(cfg *config.Config, user *config.User) {
	cfg.Radio.Inactivity = 2 * time.Second
	if i := slices.IndexFunc(cfg.Groups, func(g config.Group) bool { return slices.Contains(g.Members, user.Name) }); i >= 0 {
		cfg.Groups[i].Chat = false
	}
}
