// Package release holds what each release promised, in a folder of testdata named by its commit, and the
// check that today's program keeps it. `make check-release` runs that check, with apidiff and buf breaking.
//
//   - surface.txt lists the commands, flags, output files, columns, rows of summary.csv and JSON keys.
//   - api.zip is the exported Go API, as apidiff writes it.
//   - proto.binpb.gz is the gRPC protocol, as buf builds it.
//
// `make record-release` writes all three for the commit that is checked out.
package release
