package config

import (
	"cmp"
	"regexp"
)

var msisdnPattern = regexp.MustCompile(`^\d{0,15}$`)

// PhoneNumber is the MSISDN or, so that any SIM can be called, the IMSI.
func (u *User) PhoneNumber() string { return cmp.Or(u.MSISDN, string(u.IMSI)) }

func (c *Config) checkNumbers(at place) {
	numbers := unique{}
	for i, u := range c.Users {
		key := at.key("users").index(i).key("msisdn")
		if !msisdnPattern.MatchString(u.MSISDN) {
			key.failf("is %q, want up to 15 digits, with the country code and no +", u.MSISDN)
		} else if u.MSISDN != "" {
			numbers.add(key, u.MSISDN)
		}
	}
}
