package conform

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	root   = "../.."
	module = "github.com/matern/matern/"
)

// source is one Go file of the repository.
type source struct {
	path, folder, text string
	syntax             *ast.File
}

func (s source) isTest() bool { return strings.HasSuffix(s.path, "_test.go") }

func (s source) isPublic() bool {
	return !s.isTest() && s.syntax.Name.Name != "main" && !slices.Contains(strings.Split(s.folder, "/"), "internal")
}

func sources(t *testing.T) (all []source) {
	t.Helper()
	files := os.DirFS(root)
	err := fs.WalkDir(files, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") {
			return err
		}
		text, err := fs.ReadFile(files, path)
		if err != nil {
			return err
		}
		syntax, err := parser.ParseFile(token.NewFileSet(), path, text, parser.SkipObjectResolution)
		all = append(all, source{path, filepath.ToSlash(filepath.Dir(path)), strings.ReplaceAll(string(text), "\r\n", "\n"), syntax})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// reach returns everything that a package imports, directly or through the module's own packages.
func reach(all []source, folder string) (imports []string) {
	for queue := []string{folder}; len(queue) > 0; queue = queue[1:] {
		for _, s := range all {
			if s.folder != queue[0] || s.isTest() {
				continue
			}
			for _, spec := range s.syntax.Imports {
				path, _ := strconv.Unquote(spec.Path.Value) // it parsed
				if path = strings.TrimPrefix(path, module); !slices.Contains(imports, path) {
					imports, queue = append(imports, path), append(queue, path)
				}
			}
		}
	}
	return imports
}

func TestImportsPointOneWay(t *testing.T) {
	all := sources(t)
	files := []string{"series", "chart", "report", "gonum.org/v1/plot", "github.com/xuri", "github.com/spf13", "github.com/schollz", "C"}
	fields := append([]string{"latent", "likelihood", "model"}, files...)
	for folder, barred := range map[string][]string{
		"optim": fields, "mcmc": fields, "priors": fields, "linear": fields,
		"latent": fields[1:], "likelihood": fields[2:], "model": files,
		"series": {"model", "chart", "gonum.org/v1/plot"},
	} {
		imports := reach(all, folder)
		if len(imports) == 0 {
			t.Errorf("%s imports nothing", folder)
		}
		for _, path := range imports {
			if slices.ContainsFunc(barred, func(b string) bool { return path == b || strings.HasPrefix(path, b+"/") }) {
				t.Errorf("%s links %s", folder, path)
			}
		}
	}
}

func TestLayersImportOnlyThoseBelow(t *testing.T) {
	all := sources(t)
	layers := []string{"model", "internal/store", "internal/hyper", "internal/mle", "internal/kriging", "internal/simulate",
		"internal/estimate", "internal/marginal", "internal/design", "internal/parameters", "internal/modelspec",
		"internal/gls", "internal/solver", "internal/solver/solve"}
	for i, layer := range layers {
		imports := reach(all, layer)
		if len(imports) == 0 {
			t.Errorf("%s imports nothing", layer)
		}
		for _, above := range layers[:i] {
			if slices.Contains(imports, above) {
				t.Errorf("%s links %s", layer, above)
			}
		}
	}
}

func TestEveryPackageTeaches(t *testing.T) {
	all := sources(t)
	seen := map[string]bool{}
	for _, s := range all {
		if !s.isPublic() || seen[s.folder] {
			continue
		}
		seen[s.folder] = true
		if !slices.ContainsFunc(all, func(o source) bool { return o.path == s.folder+"/doc.go" }) {
			t.Errorf("%s has no doc.go", s.folder)
		}
		if !slices.ContainsFunc(all, func(o source) bool {
			return o.folder == s.folder && strings.Contains(o.text, "\nfunc Example") && strings.Contains(o.text, "// Output:")
		}) {
			t.Errorf("%s has no runnable example", s.folder)
		}
	}
}
