package scenarios_test

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/net/html"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/scenarios"
)

func Example() {
	results, err := scenarios.Run(context.Background(), scenarios.Options{Selectors: []string{"5.3A.15"}})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, run := range results.Runs {
		fmt.Println(run)
	}
	// Output:
	// PASS 5.3A.15 mcptt
	// PASS 5.3A.15/acknowledged mcptt
}

func run(t *testing.T, options scenarios.Options) *scenarios.Results {
	t.Helper()
	results, err := scenarios.Run(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func mustPass(t *testing.T, results *scenarios.Results) {
	t.Helper()
	for _, r := range results.Runs {
		if r.Verdict != scenarios.Pass || len(r.Warnings) > 0 {
			t.Errorf("%v\n%s", r, strings.Join(r.Warnings, "\n"))
		}
	}
}

func configFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "lab.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, dir, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEveryProcedurePassesAndEveryLetteredStepIsTaken(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the whole catalogue")
	}
	results := run(t, scenarios.Options{})
	mustPass(t, results)
	taken := map[string]map[string]bool{}
	for _, r := range results.Runs {
		for _, s := range r.Steps {
			if taken[s.Table] == nil {
				taken[s.Table] = map[string]bool{}
			}
			taken[s.Table][s.Step] = true
		}
	}
	files, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "spec"), "5.[34]*-procedures.txt"))
	heading, lettered := regexp.MustCompile(`^Table ?(5\.[\w.]+-\w+):`), regexp.MustCompile(`^\| *(\d+[a-zA-Z]\d*) *\|`)
	table, rows := "", 0
	for _, file := range files {
		for line := range strings.Lines(string(read(t, file, ""))) {
			if m := heading.FindStringSubmatch(line); m != nil {
				table = m[1]
			}
			if m := lettered.FindStringSubmatch(line); m != nil && taken[table] != nil && !strings.Contains(line, "Void") {
				if rows++; !taken[table][m[1]] {
					t.Errorf("no variant takes Table %s step %s", table, m[1])
				}
			}
		}
	}
	if rows == 0 {
		t.Error("no lettered step was found in the specification")
	}
}

func TestEachFaultFailsAtItsStep(t *testing.T) {
	for i, f := range scenarios.Faults() {
		if testing.Short() && i%5 != 0 {
			continue
		}
		t.Run(f.Name, func(t *testing.T) {
			t.Parallel()
			r := run(t, scenarios.Options{Selectors: []string{f.Procedure + "/"}, Services: []string{f.Service}, Fault: f.Name}).Runs[0]
			last := r.Steps[len(r.Steps)-1]
			if r.Verdict != scenarios.Fail || last.Verdict != scenarios.Fail || last.Table != f.Table || last.Step != f.Step {
				t.Errorf("want a failure at Table %s step %s, got\n%v", f.Table, f.Step, r)
			}
			if !regexp.MustCompile(`^Table 5\.\S+, .+: want .+, got .+`).MatchString(last.Reason) {
				t.Errorf("the reason lacks the table, the expected or the seen value: %s", last.Reason)
			}
			t.Log(r)
		})
	}
}

func TestFailedPreambleIsInconclusiveInEveryReport(t *testing.T) {
	dir := t.TempDir()
	results := run(t, scenarios.Options{Selectors: []string{"5.3A.1/", "5.3A.11/"}, Fault: "no-ack", OutDir: dir})
	if results.Passed() || results.Runs[0].Verdict != scenarios.Fail || results.Runs[1].Verdict != scenarios.Inconclusive {
		t.Fatalf("results %v", results.Runs)
	}
	var stored scenarios.Results
	if err := json.Unmarshal(read(t, dir, "results.json"), &stored); err != nil || !cmp.Equal(&stored, results) {
		t.Errorf("results.json: %v\n%s", err, cmp.Diff(&stored, results))
	}
	var junit struct {
		Tests    int      `xml:"tests,attr"`
		Failures []string `xml:"testsuite>testcase>failure"`
		Errors   []string `xml:"testsuite>testcase>error"`
	}
	err := xml.Unmarshal(read(t, dir, "junit.xml"), &junit)
	if err != nil || junit.Tests != 2 || len(junit.Failures) != 1 || len(junit.Errors) != 1 || !strings.Contains(junit.Errors[0], "SIP ACK") {
		t.Errorf("junit.xml: %+v, error %v", junit, err)
	}
}

func TestPageIsSelfContainedAndKeepsUsersTextAsText(t *testing.T) {
	const name = `<script src="//x.test/a">&</script>`
	dir := t.TempDir()
	results := run(t, scenarios.Options{Selectors: []string{"5.4.2/"}, OutDir: dir, ConfigFile: configFile(t, `
groups:
  - {name: A, ids: {mcptt: "sip:a@mc.test"}, display_name: '`+name+`', owner: O, members: [A, B]}`)})
	mustPass(t, results)
	page, err := html.Parse(strings.NewReader(string(read(t, dir, "index.html"))))
	if err != nil {
		t.Fatal(err)
	}
	arrows := map[string]string{}
	for n := range page.Descendants() {
		if n.Type == html.ElementNode && (n.Data == "script" || n.Data == "link" || n.Data == "img") {
			t.Errorf("the page has a %s element", n.Data)
		}
		for _, a := range n.Attr {
			if n.Data == "details" && a.Key == "id" {
				arrows[a.Val] = n.LastChild.FirstChild.Data
			}
		}
	}
	for _, s := range results.Runs[0].Steps {
		if text := arrows[fmt.Sprint("5.4.2-mcptt-", s.Frame)]; s.Frame > 0 && !strings.HasPrefix(text, fmt.Sprintf("Frame %d, ", s.Frame)) {
			t.Errorf("the arrow of Table %s step %s opens %q", s.Table, s.Step, text)
		} else if s.Table == "5.4.2.3-1" && s.Step == "2" && !strings.Contains(text, "Cause: mo-Signalling") {
			t.Errorf("RRCConnectionRequest is decoded as %q", text)
		}
	}
}

func TestEachSecuritySwitchCanBeOff(t *testing.T) {
	all := "ims_aka ipsec tls oidc mikey xml_encryption xml_signature srtp srtcp"
	sets := []string{all, "ipsec", "ims_aka ipsec", "tls", "oidc", "xml_encryption", "xml_signature", "srtp", "srtcp"}
	if testing.Short() {
		sets = sets[:1]
	}
	for _, off := range sets {
		t.Run(off, func(t *testing.T) {
			t.Parallel()
			text := "security: {" + strings.ReplaceAll(off, " ", ": false, ") + ": false}"
			mustPass(t, run(t, scenarios.Options{Selectors: []string{"5.4.3/", "5.4.4/"}, ConfigFile: configFile(t, text)}))
		})
	}
}

func TestRunStopsWhenItsContextEnds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := scenarios.Run(ctx, scenarios.Options{OnResult: func(scenarios.Result) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}

func BenchmarkCatalogue(b *testing.B) {
	for b.Loop() {
		if results, err := scenarios.Run(b.Context(), scenarios.Options{OutDir: b.TempDir()}); err != nil || !results.Passed() {
			b.Fatal(results, err)
		}
	}
}
