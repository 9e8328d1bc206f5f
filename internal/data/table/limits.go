package table

import (
	"fmt"
	"io"
)

// The limits are far above real use. They turn a damaged or hostile file into
// an error before it exhausts memory. docs/data.md states them.
const (
	maxRows         = 50_000_000
	maxColumns      = 1 << 15
	maxCellBytes    = 1 << 20
	maxRowBytes     = 16 << 20
	maxUnpacked     = 4 << 30   // of a file, after decompression
	maxSheet        = 1 << 30   // of one part of a workbook, which is held in memory
	maxIncidental   = 256 << 20 // of a table's incidental columns; passing it is no error
	maxSheets       = 1000
	maxOldWorkbook  = 256 << 20 // an .xls file, which is held in memory
	maxOldCells     = 1 << 23   // of one of its sheets
	maxPage         = 512 << 20 // of a Parquet column
	maxRelease      = 64 << 20  // of one release of Open Contracting JSON
	maxReleaseParts = 2_000_000 // releases, lots, bids and awards in a file, which are held in memory
	maxFieldValues  = 500_000   // in the parties, the tender, the bids or the awards of one release
	maxOldDirectory = 512 << 10 // the list of an .xls file's streams, at 128 bytes each
	maxParquetList  = 1 << 18   // row groups, or the members of any other list in the metadata
	maxParquetDepth = 64        // of the metadata, and of the schema
)

var (
	errTooManyRows    = fmt.Errorf("more than the limit of %d rows; split the file", maxRows)
	errTooManyColumns = fmt.Errorf("more than the limit of %d columns; check that this is a table", maxColumns)
	errCellTooLong    = fmt.Errorf("a cell is longer than the limit of %d MiB; look for a quote that is never closed", maxCellBytes>>20)
	errRowTooLong     = fmt.Errorf("a row is longer than the limit of %d MiB; check that this is a table", maxRowBytes>>20)
	errTooLarge       = fmt.Errorf("unpacks to more than the limit of %d GiB; split the file", maxUnpacked>>30)
	errSheetTooLarge  = fmt.Errorf("a sheet unpacks to more than the limit of %d GiB; save it as CSV", maxSheet>>30)
	errTooManySheets  = fmt.Errorf("more than the limit of %d sheets; split the workbook", maxSheets)

	errOldWorkbookTooLarge = fmt.Errorf("is larger than the limit of %d MiB for .xls; save it as CSV", maxOldWorkbook>>20)
	errTooManyCells        = fmt.Errorf("a sheet has more than the limit of %d cells for .xls; save it as CSV", maxOldCells)
	errReleaseTooLarge     = fmt.Errorf("a release is longer than the limit of %d MiB; check that this is Open Contracting data", maxRelease>>20)
	errTooManyReleases     = fmt.Errorf("more than the limit of %d releases, lots, bids and awards; split the file", maxReleaseParts)
	errTooManyValues       = fmt.Errorf("a release has more than the limit of %d values in its parties, tender, bids or "+
		"awards; check that this is Open Contracting data", maxFieldValues)
	errTooManyStreams = fmt.Errorf("has more than the limit of %d embedded parts for .xls; save it as CSV",
		maxOldDirectory/128)
)

// RowLimit is a caller's own limit on a table's rows. The zero value is none.
type RowLimit struct {
	Most    int
	Refusal error
}

// cappedReader fails, where io.LimitReader would end quietly.
type cappedReader struct {
	io.Reader
	left int64
}

func (c *cappedReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if c.left -= int64(n); c.left < 0 {
		return n, errTooLarge
	}
	return n, err
}
