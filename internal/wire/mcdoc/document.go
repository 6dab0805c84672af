// Package mcdoc encodes and decodes the XCAP documents of the configuration and
// group management servers (TS 36.579-1 clauses 5.5.7 and 5.5.8) and the
// selectors that address them.
//
// Each document is a template in the folder templates, holding the default values
// of its table, and a struct here, holding what varies between deployments or
// what a client acts on. Marshal fills the template from the struct; Parse reads
// the struct back from any server's document. Where a table and the XML schema of
// TS 24.481 or TS 24.484 name or nest an element differently, the schema wins,
// because clients validate against it.
package mcdoc

import (
	"bytes"
	"embed"
	"encoding/xml"
	"fmt"
	"io/fs"
	"regexp"
	"strings"
	"text/template"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

//go:embed templates/*.xml
var templateFiles embed.FS

var templates = loadTemplates()

// loadTemplates drops the indentation, which would only fill the radio bearer.
func loadTemplates() *template.Template {
	indentation := regexp.MustCompile(`\n\s*`)
	all := template.New("").Funcs(template.FuncMap{"text": escape, "action": action})
	names, _ := fs.Glob(templateFiles, "templates/*.xml") // the files are compiled in
	for _, name := range names {
		source, _ := templateFiles.ReadFile(name)
		template.Must(all.New(strings.TrimPrefix(name, "templates/")).Parse(indentation.ReplaceAllString(string(source), "")))
	}
	return all
}

// escape makes s safe as character data and inside a quoted attribute.
func escape(s string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(s)) // writing to memory cannot fail
	return b.String()
}

type document interface {
	InitialConfig | UEConfig | UserProfile | ServiceConfig | Group | RegroupResponse
}

func render[D document](name string, d D) []byte {
	b := bytes.NewBufferString(xml.Header)
	if err := templates.ExecuteTemplate(b, name, d); err != nil {
		panic(err) // the template and its struct disagree, whatever the values
	}
	return b.Bytes()
}

// parse fills v from a document whose root element has the local name root, in
// which a leading "*" stands for the name of any service.
func parse(b []byte, root string, v any) error {
	decoder := xml.NewDecoder(bytes.NewReader(b))
	for {
		token, err := decoder.Token()
		if err != nil {
			return fmt.Errorf("%s: %w", root, err)
		}
		start, ok := token.(xml.StartElement)
		if !ok {
			continue
		}
		if name, anyService := strings.CutPrefix(root, "*"); start.Name.Local != root && (!anyService || !strings.HasSuffix(start.Name.Local, name)) {
			return fmt.Errorf("%s: the root element is %s", root, start.Name.Local)
		}
		if err := decoder.DecodeElement(v, &start); err != nil {
			return fmt.Errorf("%s: %w", root, err)
		}
		return nil
	}
}

// serviceOf returns the service whose name is in that of an element or namespace.
func serviceOf(name string) mcservice.Service {
	for _, s := range mcservice.All() {
		if strings.Contains(name, s.String()) {
			return s
		}
	}
	return mcservice.MCPTT
}
