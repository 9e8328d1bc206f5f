package run

import "path/filepath"

const standardInput = "-"

// realPath is absolute, with links followed where the file exists, so that ".." means what the system takes it to.
func realPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if followed, err := filepath.EvalSymlinks(path); err == nil {
		return followed
	}
	return path
}

// pathsFrom turns the paths in a folder's study file into paths from the working directory.
func pathsFrom(dir string, stored []string) (paths []string) {
	for _, path := range stored {
		if path != standardInput && !filepath.IsAbs(path) {
			lexical, physical := filepath.Join(dir, path), filepath.Join(realPath(dir), path)
			path = lexical
			if realPath(lexical) != realPath(physical) {
				path = physical
			}
		}
		paths = append(paths, path)
	}
	return paths
}

// pathsWithin is the inverse of pathsFrom. A path starts from the folder, so that the two can be moved
// together, unless it was given in full and lies outside both the working directory and the folder's parent.
func pathsWithin(dir string, paths []string) (stored []string) {
	dir = realPath(dir)
	for _, path := range paths {
		if path != standardInput {
			// The file itself may be a link, whose name says what it holds.
			full := filepath.Join(realPath(filepath.Dir(path)), filepath.Base(path))
			near := !filepath.IsAbs(path) || isUnder(realPath("."), full) || isUnder(filepath.Dir(dir), full)
			relative, err := filepath.Rel(dir, full)
			path = full
			if near && err == nil {
				path = filepath.ToSlash(relative)
			}
		}
		stored = append(stored, path)
	}
	return stored
}

func isUnder(dir, path string) bool {
	relative, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(relative)
}
