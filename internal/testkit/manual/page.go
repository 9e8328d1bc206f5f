// Package manual reads README.md and docs/ for the tests that keep them true.
// Its own tests follow the links and run the code; internal/cli's parse the commands.
//
// Every sh, r and python block is run, unless a comment on the line above says otherwise:
//
//	<!-- not run: REASON -->                   leaves out the block
//	<!-- not run `make`, `go test`: REASON --> leaves out the commands that start so
//	<!-- may exit with 4 -->                   allows that status
//	<!-- save as FILE -->                      writes the block to a file
//	<!-- output -->                            these lines are printed by the block before
//	<!-- output within 20% -->                 the same, with that much room in each number
package manual

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// Page is one Markdown file.
type Page struct {
	// Path is relative to the checkout.
	Path string
	// Prose is the text, with the lines of its blocks left empty.
	Prose  string
	Blocks []Block
}

// Block is a fenced block, with what its marker says.
type Block struct {
	Line           int
	Language, Text string
	// NotRun is the reason for leaving out the commands that start with one of
	// Prefixes, or the whole block if there are none.
	NotRun   string
	Prefixes []string
	// Status is an exit status that is allowed beside 0.
	Status int
	// File is where the reader is told to save the block.
	File string
	// Output marks a quotation, whose numbers may be off by the share Tolerance.
	Output    bool
	Tolerance float64
}

// Read returns all pages of the checkout at root.
func Read(root string) (pages []Page, _ error) {
	paths, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if err != nil {
		return nil, err
	}
	for _, path := range append([]string{filepath.Join(root, "README.md")}, paths...) {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		if path, err = filepath.Rel(root, path); err != nil {
			return nil, err
		}
		page, err := parse(filepath.ToSlash(path), string(text))
		if err != nil {
			return nil, err
		}
		pages = append(pages, page)
	}
	return pages, nil
}

// languages are all that a block may claim, so that none escapes its run as "bash" or "R".
var languages = regexp.MustCompile(`^(sh|r|python|stata|go|toml|csv|json|text)$`)

func parse(path, text string) (Page, error) {
	page, lines := Page{Path: path}, strings.Split(text, "\n")
	isFence := func(i int) bool { return i < len(lines) && strings.HasPrefix(strings.TrimSpace(lines[i]), "```") }
	for i := 0; i < len(lines); i++ {
		var block Block
		if marker := strings.TrimSpace(lines[i]); strings.HasPrefix(marker, "<!--") {
			if !block.mark(marker) || !isFence(i+1) {
				return page, fmt.Errorf("%s:%d: a comment must be a marker of package manual, just above a block", path, i+1)
			}
			lines[i] = ""
			i++
		}
		if !isFence(i) {
			continue
		}
		block.Line, block.Language = i+1, strings.Trim(lines[i], "` ")
		for i++; i < len(lines) && !isFence(i); i++ {
			block.Text += lines[i] + "\n"
		}
		if i == len(lines) || !languages.MatchString(block.Language) {
			return page, fmt.Errorf("%s:%d: a block must be closed, and name a language that matches %s", path, block.Line, languages)
		}
		clear(lines[block.Line-1 : i+1])
		page.Blocks = append(page.Blocks, block)
	}
	page.Prose = strings.Join(lines, "\n")
	return page, nil
}

var (
	notRunMarker = regexp.MustCompile("^<!-- not run((?:,? `[^`]+`)*): (.+) -->$")
	statusMarker = regexp.MustCompile(`^<!-- may exit with (\d) -->$`)
	saveMarker   = regexp.MustCompile(`^<!-- save as ([\w.]+) -->$`)
	outputMarker = regexp.MustCompile(`^<!-- output(?: within (\d+)%)? -->$`)
	codeSpan     = regexp.MustCompile("`([^`]+)`")
)

func (b *Block) mark(marker string) (known bool) {
	if m := notRunMarker.FindStringSubmatch(marker); m != nil {
		b.Prefixes, b.NotRun = spans(m[1]), m[2]
	} else if m := statusMarker.FindStringSubmatch(marker); m != nil {
		b.Status, _ = strconv.Atoi(m[1]) // a digit
	} else if m := saveMarker.FindStringSubmatch(marker); m != nil {
		b.File = m[1]
	} else if m := outputMarker.FindStringSubmatch(marker); m != nil {
		percent, _ := strconv.Atoi(m[1]) // 0 if absent
		b.Output, b.Tolerance = true, float64(percent)/100
	} else {
		return false
	}
	return true
}

// Spans returns the page's inline code.
func (p Page) Spans() []string { return spans(p.Prose) }

func spans(text string) (code []string) {
	for _, m := range codeSpan.FindAllStringSubmatch(text, -1) {
		code = append(code, strings.ReplaceAll(m[1], "\n", " "))
	}
	return code
}

// Commands returns the words of each command in the page's sh blocks, run or not.
func (p Page) Commands() (commands [][]string) {
	for _, block := range p.Blocks {
		if block.Language == "sh" {
			commands = append(commands, Commands(block.Text)...)
		}
	}
	return commands
}
