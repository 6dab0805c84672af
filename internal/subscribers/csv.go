package subscribers

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
)

const maxProblems = 20

type row struct {
	config.Subscriber
	line int
}

// layout is how the lines of one file are read.
type layout struct {
	separator rune
	columns   []string
}

// srsColumns are those of srsEPC's user_db.csv, which has no header.
func srsColumns() []string {
	return []string{"name", "algorithm", "imsi", "k", "optype", "opopc", "amf", "sqn"}
}

// columnName gives the spellings of a heading one form.
func columnName(heading string) string {
	name := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
	return cmp.Or(map[string]string{"ki": "k", "key": "k", "auth": "algorithm"}[name], name)
}

// split reads one line. No value of these files has a line break in it.
func split(line string, separator rune) ([]string, error) {
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
	fields, err := reader.Read()
	for i, field := range fields {
		// Spreadsheets keep leading zeros with ="..." or an apostrophe.
		fields[i] = strings.TrimFunc(field, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`="'`, r) })
	}
	return fields, err
}

// detect returns the layout that a line starts, or nil for a line such as a title.
func detect(line string) (l *layout, isHeader bool) {
	for _, separator := range ",;\t|" {
		names, _ := split(line, separator)
		for i := range names {
			names[i] = columnName(names[i])
		}
		switch {
		case len(names) > 1 && slices.Contains(names, "imsi"):
			return &layout{separator, names}, true
		case len(names) >= len(srsColumns()) && (names[4] == "op" || names[4] == "opc"):
			return &layout{separator, srsColumns()}, false
		}
	}
	return nil, false
}

var (
	lineBreak = regexp.MustCompile(`\r+\n|\r|\n`)
	imsiLike  = regexp.MustCompile(`\d{13}`)
)

// parseCSV reads UTF-8, or UTF-16 with a byte-order mark. A legacy code page
// does no harm, since every value that is used is ASCII.
func parseCSV(file string, data []byte) ([]row, error) {
	text, _, err := transform.String(textunicode.BOMOverride(transform.Nop), string(data))
	if err != nil || strings.ContainsRune(text, 0) {
		return nil, fmt.Errorf("%s: not text; save it as CSV in UTF-8", file)
	}
	var (
		l        *layout
		rows     []row
		problems []error
	)
	for i, line := range lineBreak.Split(text, -1) {
		if bare := strings.TrimLeft(line, " \u00a0\t,;|\"\x1a"); bare == "" || bare[0] == '#' {
			continue
		}
		if l == nil {
			var isHeader bool
			if l, isHeader = detect(line); isHeader || l == nil && !imsiLike.MatchString(line) {
				continue
			} else if l == nil {
				return nil, fmt.Errorf("%s:%d: neither under a header such as imsi,k,opc nor in the form of srsEPC's user_db.csv", file, i+1)
			}
		}
		if s, err := l.subscriber(line); err == nil {
			rows = append(rows, row{s, i + 1})
		} else if len(problems) < maxProblems {
			problems = append(problems, fmt.Errorf("%s:%d: %w", file, i+1, err))
		}
	}
	if l == nil && strings.Trim(text, "\r\n") != "" && !strings.HasPrefix(text, "#") {
		return nil, fmt.Errorf("%s:1: no header such as imsi,k,opc", file)
	}
	return rows, errors.Join(problems...)
}

func (l *layout) subscriber(line string) (s config.Subscriber, err error) {
	fields, err := split(line, l.separator)
	if err != nil {
		return s, err
	}
	values := map[string]string{}
	for i, name := range l.columns[:min(len(l.columns), len(fields))] {
		if values[name] != "" && slices.Contains([]string{"imsi", "k", "op", "opc"}, name) {
			return s, fmt.Errorf("two columns are named %s", name)
		}
		values[name] = fields[i]
	}
	if kind := strings.ToLower(values["optype"]); kind == "op" || kind == "opc" {
		values[kind] = values["opopc"]
	} else if kind != "" {
		return s, errors.New("the OP type is neither op nor opc")
	}
	if s.IMSI, err = parseIMSI(values["imsi"]); err != nil {
		return s, err
	}
	s.USIM, err = parseUSIM(values)
	return s, err
}

// parseIMSI refuses a shorter IMSI, which is nearly always one that a
// spreadsheet has taken for a number.
func parseIMSI(text string) (ident.IMSI, error) {
	const digits = 15
	imsi, err := ident.ParseIMSI(text)
	if err != nil || len(text) != digits {
		return "", fmt.Errorf("the IMSI is not %d digits; if a spreadsheet has dropped its leading zeros, format the column as text", digits)
	}
	return imsi, nil
}

func parseUSIM(values map[string]string) (u config.USIM, err error) {
	for _, key := range []struct {
		name string
		to   *config.Hex
	}{{"k", &u.K}, {"op", &u.OP}, {"opc", &u.OPc}} {
		text := values[key.name]
		if text == "" && key.name != "k" {
			continue
		}
		if err := key.to.UnmarshalText([]byte(text)); err != nil || len(*key.to) != 16 {
			return u, fmt.Errorf("%s is not 32 hexadecimal digits", key.name)
		}
	}
	switch strings.ToLower(values["algorithm"]) {
	case "xor":
		u.Algorithm = "xor"
	case "", "mil", "milenage":
		if u.Algorithm = "milenage"; (u.OP == nil) == (u.OPc == nil) {
			return u, errors.New("one of op and opc is needed for Milenage, and only one")
		}
	default:
		return u, errors.New("the algorithm is not milenage, mil or xor")
	}
	if u.SQN, err = strconv.ParseUint(strings.TrimPrefix(cmp.Or(values["sqn"], "0"), "0x"), 16, 48); err != nil {
		return u, errors.New("sqn is not 1 to 12 hexadecimal digits")
	}
	return u, nil
}
