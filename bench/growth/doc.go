// Package growth measures whether time and memory grow with the job. It has only a benchmark:
//
//	go test ./bench/growth -bench . -benchtime 200ms
//
// Each job runs at a usual size and at ten times that, which is still within docs/limits.md.
// The second line of a pair should show at most about ten times the first, in ns/op and in B/op.
package growth
