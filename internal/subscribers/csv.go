package subscribers

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/textfile"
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

// split reads one record.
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
	phoneNumber = regexp.MustCompile(`^\d{0,15}$`)
	imsiLike    = regexp.MustCompile(`\d{13}`)
)

// records yields each record with the number of its first line, leaving out
// empty ones and comments. A quoted value may go on over several lines.
func records(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		lines := strings.Split(text, "\n")
		for i := 0; i < len(lines); i++ {
			number, record := i+1, lines[i]
			if bare := strings.TrimLeft(record, " \u00a0\t,;|\"\x1a"); bare == "" || bare[0] == '#' {
				continue
			}
			// A stray quote must not swallow the next subscriber.
			for strings.Count(record, `"`)%2 == 1 && i+1 < len(lines) && (!imsiLike.MatchString(record) || !imsiLike.MatchString(lines[i+1])) {
				i++
				record += " " + lines[i]
			}
			if !yield(number, record) {
				return
			}
		}
	}
}

// decode lets a legacy code page pass, since every value that is used is ASCII.
func decode(file string, data []byte) (string, error) {
	// A CSV writer on Windows may double the CR, which still ends only one line.
	data = bytes.ReplaceAll(data, []byte("\r\r\n"), []byte("\n"))
	if text, err := textfile.Decode(file, data); err == nil {
		return text, nil
	}
	return textfile.Decode(file, bytes.ToValidUTF8(data, []byte("?")))
}

func parseCSV(file string, data []byte) ([]row, error) {
	text, err := decode(file, data)
	if err != nil {
		return nil, fmt.Errorf("%s: not text; save it as CSV in UTF-8", file)
	}
	var (
		l        *layout
		rows     []row
		problems []error
	)
	for number, line := range records(text) {
		if l == nil {
			var isHeader bool
			if l, isHeader = detect(line); isHeader || l == nil && !imsiLike.MatchString(line) {
				continue
			} else if l == nil {
				return nil, fmt.Errorf("%s:%d: neither under a header such as imsi,k,opc nor in the form of srsEPC's user_db.csv", file, number)
			}
		}
		if s, err := l.subscriber(line); err == nil {
			rows = append(rows, row{s, number})
		} else if len(problems) < maxProblems {
			problems = append(problems, fmt.Errorf("%s:%d: %w", file, number, err))
		}
	}
	if l == nil {
		return nil, fmt.Errorf("%s:1: no subscribers, and no header such as imsi,k,opc", file)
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
	if s.MSISDN = strings.TrimPrefix(values["msisdn"], "+"); !phoneNumber.MatchString(s.MSISDN) {
		return s, errors.New("msisdn is not up to 15 digits")
	}
	s.USIM, err = parseUSIM(values)
	return s, err
}

// parseIMSI refuses a shorter IMSI, which is nearly always one that a
// spreadsheet has taken for a number.
func parseIMSI(text string) (ident.IMSI, error) {
	const digits = 15
	if text == "" {
		return "", errors.New("the line has no IMSI")
	}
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
