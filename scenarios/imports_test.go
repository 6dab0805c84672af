package scenarios_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// The nodes meet only on the bus, and know nothing of the judge. Package prose
// is a part of the UE.
func TestNodesImportNeitherEachOtherNorTheJudge(t *testing.T) {
	const module = "github.com/mcxemu/mcxemu/"
	nodes := []string{"ue", "enb", "epc", "ims", "mcserver", "mbms", "prose"}
	root := os.DirFS("..")
	for _, node := range nodes {
		imports := 0
		err := fs.WalkDir(root, node, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), "../"+path, nil, parser.ImportsOnly)
			if err != nil {
				return err
			}
			for _, spec := range file.Imports {
				imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module)
				if !ours {
					continue
				}
				imports++
				folder, _, _ := strings.Cut(imported, "/")
				if node == "ue" && imported == "prose" {
					continue
				}
				if folder == "scenarios" || imported == "internal/lab" || folder != node && slices.Contains(nodes, folder) {
					t.Errorf("%s imports %s", path, imported)
				}
			}
			return nil
		})
		if err != nil || imports == 0 {
			t.Errorf("%s: %d imports read, error %v", node, imports, err)
		}
	}
}
