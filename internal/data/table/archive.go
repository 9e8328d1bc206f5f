package table

import (
	"archive/zip"
	"path"
	"slices"
	"strings"
)

// ReadUnzipping is Read, except that it takes a file named .zip for an archive
// and reads each table in it, in name order.
func ReadUnzipping(name string, options Options, visit func(*Table) error) error {
	if !strings.EqualFold(path.Ext(name), ".zip") {
		return Read(name, options, visit)
	}
	archive, err := zip.OpenReader(name)
	if err != nil {
		return pathFault(name, err)
	}
	defer archive.Close()
	members := slices.DeleteFunc(slices.Clone(archive.File), func(f *zip.File) bool {
		return strings.HasPrefix(path.Base(f.Name), ".") || !slices.Contains(tableExtensions, strings.ToLower(path.Ext(f.Name)))
	})
	if len(members) == 0 {
		return &Error{Source: name, Problem: "holds no .csv, .tsv, .xlsx, .parquet or .dta file; check that it is the right archive"}
	}
	slices.SortFunc(members, func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) })
	for _, member := range members {
		if err := readMember(name+"/"+member.Name, member, options, visit); err != nil {
			return err
		}
	}
	return nil
}

func readMember(source string, member *zip.File, options Options, visit func(*Table) error) error {
	stream, err := member.Open()
	if err != nil {
		return pathFault(source, err)
	}
	defer stream.Close()
	held := new(spool)
	defer held.close()
	if err := held.take(stream); err != nil {
		return pathFault(source, err)
	}
	return read(source, held.content(), options, visit)
}
