// Command notices prints the licences and notices of all that is linked into lowbid for a
// platform, such as linux/amd64. Archives and wheels carry its output.
package main

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var noticeFile = regexp.MustCompile(`^(?i)(licen[cs]e|notice|copying|patents|authors|ofl)([-_.][\w.-]*)?$`)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: notices GOOS/GOARCH")
		os.Exit(2)
	}
	if err := printNotices(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "notices:", err)
		os.Exit(1)
	}
}

// linked returns the folders that may hold each module's notices: its root, and those of its packages in use.
func linked(platform string) (map[string][]string, error) {
	system, processor, _ := strings.Cut(platform, "/")
	const format = `{{if .Standard}}The Go standard library	{{.Root}}{{else if not .Module.Main}}` +
		`{{.Module.Path}} {{.Module.Version}}	{{.Module.Dir}}	{{.Dir}}{{end}}`
	list := exec.Command("go", "list", "-deps", "-f", format, "./cmd/lowbid")
	list.Env, list.Stderr = append(os.Environ(), "GOOS="+system, "GOARCH="+processor, "CGO_ENABLED=0"), os.Stderr
	lines, err := list.Output()
	folders := map[string][]string{}
	for line := range strings.Lines(string(lines)) {
		cells := strings.Split(strings.TrimSpace(line), "\t")
		if len(cells) < 2 {
			continue
		}
		folders[cells[0]] = append(folders[cells[0]], cells[1], filepath.Join(cells[1], "THIRD_PARTY_LICENSES"))
		for dir := cells[len(cells)-1]; len(dir) > len(cells[1]); dir = filepath.Dir(dir) {
			folders[cells[0]] = append(folders[cells[0]], dir)
		}
	}
	return folders, err
}

func printNotices(platform string) error {
	folders, err := linked(platform)
	if err != nil {
		return err
	}
	fmt.Println("lowbid includes the following work of others, under their terms.")
	for _, module := range slices.Sorted(maps.Keys(folders)) {
		found := false
		for _, dir := range slices.Compact(slices.Sorted(slices.Values(folders[module]))) {
			entries, _ := os.ReadDir(dir) // a folder that is absent holds none
			for _, entry := range entries {
				name := entry.Name()
				if entry.IsDir() || filepath.Ext(name) == ".go" || !noticeFile.MatchString(name) && filepath.Base(dir) != "THIRD_PARTY_LICENSES" {
					continue
				}
				text, err := os.ReadFile(filepath.Join(dir, name))
				if err != nil {
					return err
				}
				fmt.Printf("\n==== %s: %s ====\n\n%s\n", module, name, text)
				found = true
			}
		}
		if !found {
			return fmt.Errorf("%s has no licence file", module)
		}
	}
	return nil
}
