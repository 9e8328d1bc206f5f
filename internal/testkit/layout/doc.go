// Package layout tests that imports point the way that docs/architecture.md says.
package layout
