package table

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// tableExtensions include formats that are refused with advice, since passing
// over such a file would lose data in silence.
var tableExtensions = []string{
	".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".parquet", ".pq", ".dta",
	".xls", ".xlsb", ".ods", ".rds", ".rda", ".rdata",
}

// Files replaces each folder by the tables directly in it, in name order, and
// lists a file that is named twice once. It also returns what it passed over.
func Files(paths []string) (files, passedOver []string, err error) {
	if len(paths) == 0 {
		return nil, nil, errors.New("no data: name a file, a folder, or - for standard input")
	}
	for _, path := range paths {
		found := []string{path}
		if _, held := inMemory.Load(path); path != Stdin && !held {
			info, err := os.Stat(path)
			if err != nil {
				return nil, nil, pathFault(path, err)
			}
			if info.IsDir() {
				var others []string
				if found, others, err = listFolder(path); err != nil {
					return nil, nil, err
				}
				passedOver = append(passedOver, others...)
			}
		}
		for _, file := range found {
			if file = filepath.Clean(file); !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	return files, passedOver, nil
}

func listFolder(folder string) (tables, others []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, nil, pathFault(folder, err)
	}
	for _, entry := range entries {
		name := entry.Name()
		path := filepath.Join(folder, name)
		extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))
		switch {
		case strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$"): // hidden, or Excel's lock
		case !entry.IsDir() && slices.Contains(tableExtensions, extension):
			tables = append(tables, path)
		default:
			others = append(others, path)
		}
	}
	if len(tables) == 0 {
		return nil, nil, &Error{Source: folder, Problem: "holds no .csv, .tsv, .xlsx, .parquet or .dta file; name the files, or the folder that they are in"}
	}
	return tables, others, nil
}

func pathFault(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return &Error{Source: path, Problem: "no such file or folder; check the path"}
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return &Error{Source: path, Problem: fmt.Sprintf("cannot be read: %v", err)}
}
