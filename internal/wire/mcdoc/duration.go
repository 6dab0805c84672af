package mcdoc

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Duration is an xs:duration of less than a day, such as PT1M30S.
type Duration time.Duration

func (d Duration) String() string {
	return "PT" + strconv.FormatFloat(time.Duration(d).Seconds(), 'f', -1, 64) + "S"
}

var durationPattern = regexp.MustCompile(`^PT((?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)$`)

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	match := durationPattern.FindStringSubmatch(strings.TrimSpace(string(text)))
	if match == nil {
		return fmt.Errorf("%q is not a duration in hours, minutes and seconds", text)
	}
	value, err := time.ParseDuration(strings.ToLower(match[1]))
	*d = Duration(value)
	return err
}
