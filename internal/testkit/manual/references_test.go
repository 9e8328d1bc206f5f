package manual

import (
	"cmp"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func exists(name string) bool {
	matches, _ := filepath.Glob(filepath.Join(checkout, name))
	return matches != nil
}

func submatches(pattern, text string) (found []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return found
}

// anchors names a page's headings as GitHub does.
func anchors(page Page) (names []string) {
	dropped := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range submatches(`(?m)^#+ (.+)$`, page.Prose) {
		names = append(names, strings.ReplaceAll(dropped.ReplaceAllString(strings.ToLower(heading), ""), " ", "-"))
	}
	return names
}

func TestLinks(t *testing.T) {
	pages, headings := readPages(t), map[string][]string{}
	for _, page := range pages {
		headings[page.Path] = anchors(page)
	}
	for _, page := range pages {
		for _, link := range submatches(`\]\(([^):]+)\)`, codeSpan.ReplaceAllString(page.Prose, "")) {
			file, anchor, _ := strings.Cut(link, "#")
			file = path.Join(path.Dir(page.Path), cmp.Or(file, path.Base(page.Path)))
			if !exists(file) || anchor != "" && !slices.Contains(headings[file], anchor) {
				t.Errorf("%s: the link to %s leads nowhere", page.Path, link)
			}
		}
		if page.Path != "README.md" && !strings.Contains(pages[0].Prose, "]("+page.Path+")") {
			t.Errorf("README.md has no link to %s", page.Path)
		}
	}
}

// TestNamedThingsExist covers inline code too, and the commands that are never run.
func TestNamedThingsExist(t *testing.T) {
	makefile, err := os.ReadFile(filepath.Join(checkout, "Makefile"))
	if err != nil {
		t.Fatal(err)
	}
	targets := submatches(`(?m)^([\w-]+):`, string(makefile))
	source := regexp.MustCompile(`^(\./)?(bench|cmd|docs|examples|internal|pkg)/[\w./*-]*$`)
	for _, page := range readPages(t) {
		commands := page.Commands()
		for _, span := range page.Spans() {
			commands = append(commands, Commands(span)...)
		}
		for _, words := range commands {
			for i, word := range words {
				if words[0] == "make" && i > 0 && !strings.ContainsAny(word[:1], "-ABCDEFGHIJKLMNOPQRSTUVWXYZ") && !slices.Contains(targets, word) {
					t.Errorf("%s: the Makefile has no target %s", page.Path, word)
				}
				if source.MatchString(word) && !exists(strings.TrimSuffix(word, "...")) {
					t.Errorf("%s: there is no %s", page.Path, word)
				}
			}
			if len(words) > 2 && words[0] == "go" && words[1] == "test" {
				checkTestPatterns(t, page, words)
			}
		}
	}
}

// checkTestPatterns is needed because go test passes when a pattern matches nothing.
func checkTestPatterns(t *testing.T, page Page, words []string) {
	var code []byte
	for _, word := range words {
		if strings.HasPrefix(word, "./") {
			files, _ := filepath.Glob(filepath.Join(checkout, strings.TrimSuffix(word, "..."), "*_test.go"))
			for _, file := range files {
				text, err := os.ReadFile(file)
				if err != nil {
					t.Fatal(err)
				}
				code = append(code, text...)
			}
		}
	}
	for flag, kind := range map[string]string{"-run": "Test", "-bench": "Benchmark"} {
		if i := slices.Index(words[:len(words)-1], flag); i >= 0 && words[i+1] != "^$" {
			pattern, _, _ := strings.Cut(words[i+1], "/")
			if !slices.ContainsFunc(submatches(`(?m)^func (`+kind+`\w*)`, string(code)), regexp.MustCompile(pattern).MatchString) {
				t.Errorf("%s: %s %s selects nothing in `%s`", page.Path, flag, pattern, strings.Join(words, " "))
			}
		}
	}
}
