package report

import (
	"bytes"
	_ "embed"
	"html/template"

	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

//go:embed page.html
var pageTemplate string

// Page returns the report of the runs.
func Page(runs []Run) ([]byte, error) {
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	counts := map[judge.Verdict]int{}
	for _, run := range runs {
		counts[run.Verdict]++
	}
	var b bytes.Buffer
	err = page.Execute(&b, struct {
		Runs                         []Run
		Passed, Failed, Inconclusive int
	}{runs, counts[judge.Pass], counts[judge.Fail], counts[judge.Inconclusive]})
	return b.Bytes(), err
}
