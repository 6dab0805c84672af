package mcdata

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/mail"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// File describes a file. Its name is only a label, and may hold any octets.
type File struct {
	Name, Type string
	Size       int64
	// SHA1 is of the file in clear, and nil if the sender gave none.
	SHA1 []byte
}

var selectorPattern = regexp.MustCompile(`name:"[^"]*"|(?:size|type|hash):\S+`)

// Selector returns the value of the file-selector attribute (RFC 5547 clause 6).
func (f File) Selector() string {
	hash := strings.ReplaceAll(fmt.Sprintf("% X", f.SHA1), " ", ":")
	return fmt.Sprintf(`name:"%s" size:%d type:%s hash:sha-1:%s`, url.PathEscape(f.Name), f.Size, f.Type, hash)
}

// ParseSelector is the inverse of [File.Selector]. Only the size must be there.
func ParseSelector(selector string) (File, error) {
	f, err := parseSelector(selector)
	if err == nil && f.Size < 0 {
		return File{}, errors.New("file-selector has no size")
	}
	return f, err
}

func parseSelector(selector string) (File, error) {
	f := File{Size: -1}
	for _, item := range selectorPattern.FindAllString(selector, -1) {
		var err error
		switch key, value, _ := strings.Cut(item, ":"); key {
		case "name":
			f.Name, err = url.PathUnescape(strings.Trim(value, `"`))
		case "size":
			f.Size, err = strconv.ParseInt(value, 10, 48)
		case "type":
			f.Type = value
		case "hash":
			if digest, ok := strings.CutPrefix(strings.ToLower(value), "sha-1:"); ok {
				f.SHA1, err = hex.DecodeString(strings.ReplaceAll(digest, ":", ""))
			}
		}
		if err != nil {
			return File{}, fmt.Errorf("file-selector: %.60q is malformed", item)
		}
	}
	return f, nil
}

// CreationDate returns the value of a file-date attribute.
func CreationDate(t time.Time) string { return `creation:"` + t.UTC().Format(time.RFC1123Z) + `"` }

// Metadata returns the value of the Metadata element (clause 15.2.17).
func (f File) Metadata(created, until time.Time) string {
	return "file-selector:" + f.Selector() + "\r\nfile-date:" + CreationDate(created) +
		"\r\nfile-availability:" + until.UTC().Format(time.RFC1123Z)
}

// ParseMetadata finds the file's description in a Metadata element. Its size is
// -1 if there is none.
func ParseMetadata(metadata string) (File, error) {
	for line := range strings.Lines(metadata) {
		if selector, ok := strings.CutPrefix(line, "file-selector:"); ok {
			return parseSelector(selector)
		}
	}
	return File{Size: -1}, nil
}

// Availability returns until when a Metadata element asks that its file be
// kept, or the zero time if it has no such date.
func Availability(metadata string) time.Time {
	for line := range strings.Lines(metadata) {
		if date, ok := strings.CutPrefix(line, "file-availability:"); ok {
			until, _ := mail.ParseDate(strings.Trim(date, "\" \r\n"))
			return until
		}
	}
	return time.Time{}
}
