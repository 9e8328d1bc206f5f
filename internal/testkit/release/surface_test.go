package release

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"flag"
	"io/fs"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	program = flag.String("program", "", "the lowbid to check")
	record  = flag.String("record", "", "write its surface to this file")
)

// surface is a set of things that a script may rely on, each as a line of words.
type surface struct {
	*testing.T
	dir   string
	facts map[string]bool
}

func TestReleasesAreKept(t *testing.T) {
	if *program == "" {
		t.Skip("run make check-release")
	}
	s := surface{t, t.TempDir(), map[string]bool{}}
	s.addCommand()
	s.addTour()
	if *record != "" {
		s.must(os.WriteFile(*record, []byte(strings.Join(slices.Sorted(maps.Keys(s.facts)), "\n")+"\n"), 0o666))
	}
	releases, _ := filepath.Glob("testdata/*/surface.txt")
	if len(releases) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, release := range releases {
		for _, promised := range s.lines(release) {
			if !s.facts[promised] {
				t.Errorf("%s promises what is gone: %s", release, promised)
			}
		}
	}
}

func (s surface) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// fromTheData matches the names that the data or the draws give, which are no promise.
var fromTheData = regexp.MustCompile(`column chain\d+_\d+$|prints .*\.\d+$`)

func (s surface) add(words ...string) {
	if fact := strings.Join(words, " "); !fromTheData.MatchString(fact) {
		s.facts[fact] = true
	}
}

func (s surface) lines(path string) []string {
	text, err := os.ReadFile(path)
	s.must(err)
	return slices.DeleteFunc(strings.Split(string(text), "\n"), func(line string) bool { return line == "" || line[0] == '#' })
}

func (s surface) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.Context(), *program, args...)
	cmd.Dir = s.dir
	return cmd
}

func (s surface) output(args ...string) string {
	s.Helper()
	cmd, stderr := s.command(args...), new(bytes.Buffer)
	cmd.Stderr = stderr
	stdout, err := cmd.Output()
	if err != nil {
		s.Errorf("%s: %v\n%s", args, err, stderr)
	}
	return string(stdout)
}

var (
	flagLine   = regexp.MustCompile(`^ +(?:(-\w), )?(--[\w-]+)( \S+)?  `)
	policyLine = regexp.MustCompile(`^([\w-]+) \(([\w-]+)\): `)
)

// completions returns the words that a shell would offer.
func (s surface) completions(args ...string) (words []string) {
	for line := range strings.Lines(s.output(slices.Concat([]string{"__complete"}, args, []string{""})...)) {
		if word, _, _ := strings.Cut(strings.TrimSpace(line), "\t"); !strings.HasPrefix(word, ":") {
			words = append(words, word)
		}
	}
	return words
}

// addCommand adds a command's flags and policies from its help, and then its subcommands.
func (s surface) addCommand(path ...string) {
	name := strings.Join(append([]string{"lowbid"}, path...), " ")
	s.add(name)
	owner := name
	for line := range strings.Lines(s.output(append(path, "--help")...)) {
		if policy := policyLine.FindStringSubmatch(line); policy != nil {
			owner = name + " " + policy[1] + " of " + policy[2]
			s.add(owner)
		} else if strings.HasPrefix(line, "Flags:") {
			owner = name
		} else if flag := flagLine.FindStringSubmatch(line); flag != nil {
			s.add(owner, flag[2], map[bool]string{true: "is a switch", false: "takes a value"}[flag[3] == ""])
			if flag[1] != "" {
				s.add(owner, flag[2], "is also", flag[1])
			}
			if len(path) == 2 && flag[3] == " string" {
				for _, choice := range s.completions(append(path, flag[2])...) {
					s.add(owner, flag[2], "takes", choice)
				}
			}
		}
	}
	if len(path) == 0 || name == "lowbid fit" {
		for _, child := range s.completions(path...) {
			s.addCommand(append(slices.Clone(path), child)...)
		}
	}
}

func (s surface) startCluster() (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	address = listener.Addr().String()
	s.must(listener.Close())
	for _, args := range [][]string{{"coordinator", "--data-dir", s.TempDir(), "--listen", address}, {"worker", "--coordinator", address}} {
		cmd := s.command(args...)
		s.must(cmd.Start())
		s.Cleanup(func() { _ = cmd.Wait() }) // the test's context has ended it
	}
	for tries := 0; tries < 100 && s.command("status", "--coordinator", address).Run() != nil; tries++ {
		time.Sleep(200 * time.Millisecond)
	}
	return address
}

// addTour runs testdata/tour.txt, and adds the keys that it prints and the tables that it writes.
func (s surface) addTour() {
	s.must(os.CopyFS(s.dir, os.DirFS("testdata/specs")))
	address := s.startCluster()
	for _, line := range s.lines("testdata/tour.txt") {
		args := strings.Fields(strings.ReplaceAll(line, "CLUSTER", address))
		if printed := s.output(args...); slices.Contains(args, "--json") {
			var value any
			if err := json.Unmarshal([]byte(printed), &value); err != nil {
				s.Errorf("%s: %v", line, err)
			}
			// A policy's rows have the columns of its file.
			name, _, _ := strings.Cut(line, " --")
			if object, ok := value.(map[string]any); ok && args[0] == "counterfactual" {
				object["rows"], name = nil, args[0]
			} else if slices.Contains(args, "--detach") {
				name = "fit --detach"
			}
			s.addKeys(name+" prints ", value)
		}
	}
	s.must(fs.WalkDir(os.DirFS(s.dir), ".", func(path string, entry fs.DirEntry, err error) error {
		// The report's own tables and figures are for reading, and follow its prose.
		if err == nil && entry.IsDir() && slices.Contains([]string{"state", "tables", "figures", "remote", "detached"}, entry.Name()) {
			return fs.SkipDir
		}
		if err == nil && !entry.IsDir() {
			s.addFile(path)
		}
		return err
	}))
}

func (s surface) addKeys(prefix string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			s.add(prefix + "." + key)
			s.addKeys(prefix+"."+key, member)
		}
	case []any:
		for _, item := range value {
			s.addKeys(prefix+"[]", item)
		}
	}
}

func (s surface) addFile(path string) {
	s.add(path, "is written")
	if !strings.HasSuffix(path, ".csv") {
		return
	}
	text, err := os.ReadFile(filepath.Join(s.dir, path))
	s.must(err)
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	s.must(err)
	for _, column := range rows[0] {
		s.add(path, "has the column", column)
	}
	for i := 1; i < len(rows) && filepath.Base(path) == "summary.csv"; i++ {
		s.add(path, "has the row", rows[i][0])
	}
}
