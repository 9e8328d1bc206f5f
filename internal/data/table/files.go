package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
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
		case !entry.IsDir() && (slices.Contains(tableExtensions, extension) || holdsReleases(path, extension)):
			tables = append(tables, path)
		default:
			others = append(others, path)
		}
	}
	if len(tables) == 0 {
		return nil, nil, &Error{Source: folder, Problem: "holds no .csv, .tsv, .xlsx, .xls, .json, .parquet or .dta file; name the files, or the folder that they are in"}
	}
	return tables, others, nil
}

// holdsReleases tells Open Contracting data from a folder's other JSON, such as its metadata.
func holdsReleases(path, extension string) bool {
	if extension != ".json" && extension != ".jsonl" && extension != ".ndjson" {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return true // so that reading it says why
	}
	defer file.Close()
	var in io.Reader = file
	if strings.EqualFold(filepath.Ext(path), ".gz") {
		in = gunzip(file)
	}
	head, _ := io.ReadAll(io.LimitReader(in, 1<<20)) // what could be read is enough to judge by
	return bytes.Contains(bytes.ReplaceAll(head, []byte{0}, nil), []byte(`"ocid"`))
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
