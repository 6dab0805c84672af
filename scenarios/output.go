package scenarios

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/mcxemu/mcxemu/scenarios/internal/report"
)

const (
	resultsFile = "results.json"
	junitFile   = "junit.xml"
	pageFile    = "index.html"
)

// prepareFolder finds out before any run whether the reports can be written.
// It removes the old ones, which after an interruption would pass for new.
func prepareFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot make the output folder: %w", err)
	}
	for _, name := range []string{resultsFile, junitFile, pageFile} {
		path := filepath.Join(dir, name)
		err := os.WriteFile(path, nil, 0o666)
		if err == nil {
			err = os.Remove(path)
		}
		if err != nil {
			return fmt.Errorf("cannot write in the output folder: %w", err)
		}
	}
	return nil
}

func writeReports(dir string, results *Results, ladders []report.Run) error {
	write := func(name string, content []byte, err error) error {
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name), content, 0o666)
		}
		if err != nil {
			return fmt.Errorf("cannot write %s: %w", name, err)
		}
		return nil
	}
	asJSON, jsonErr := results.json()
	asJUnit, junitErr := results.junit()
	asHTML, htmlErr := report.Page(ladders)
	return errors.Join(write(resultsFile, asJSON, jsonErr), write(junitFile, asJUnit, junitErr), write(pageFile, asHTML, htmlErr))
}

func (r *Results) json() ([]byte, error) {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(r)
	return b.Bytes(), err
}

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite struct {
		junitCounts
		Cases []junitCase `xml:"testcase"`
	} `xml:"testsuite"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
	Log     string        `xml:"system-err,omitempty"`
}

type junitProblem struct {
	Message string  `xml:"message,attr"`
	Type    Verdict `xml:"type,attr"`
	Text    string  `xml:",chardata"`
}

// junit gives each run a test case. An inconclusive one is an error.
func (r *Results) junit() ([]byte, error) {
	var suites junitSuites
	counts := junitCounts{Name: "TS 36.579-1", Tests: len(r.Runs)}
	for _, run := range r.Runs {
		c := junitCase{Name: run.name(), Class: run.Service + "." + strings.ReplaceAll(run.Procedure, ".", "_"), Log: strings.Join(run.Warnings, "\n")}
		if run.Verdict != Pass {
			last := run.Steps[len(run.Steps)-1]
			problem := &junitProblem{Message: run.place(last), Type: run.Verdict, Text: last.Reason}
			if run.Verdict == Fail {
				c.Failure, counts.Failures = problem, counts.Failures+1
			} else {
				c.Error, counts.Errors = problem, counts.Errors+1
			}
		}
		suites.Suite.Cases = append(suites.Suite.Cases, c)
	}
	suites.junitCounts, suites.Suite.junitCounts = counts, counts
	text, err := xml.MarshalIndent(suites, "", "  ")
	return []byte(xml.Header + string(text) + "\n"), err
}
