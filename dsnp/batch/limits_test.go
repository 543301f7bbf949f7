package batch_test

import (
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/batch"
	"github.com/freehold-net/freehold/internal/dsnptest"
)

func TestASmallFileWhosePagesExpandHugelyIsVoid(t *testing.T) {
	rows := asMaps(dsnptest.Announcements(dsnp.Reaction, 130))
	long := strings.Repeat("x", 1<<20)
	for _, row := range rows {
		row["emoji"] = long
	}
	plain := func(n parquet.Node) parquet.Node { return parquet.Encoded(n, &parquet.Plain) }
	file := foreignReactions(t, rows, plain, plain, parquet.Compression(&parquet.Zstd), parquet.SkipPageBounds("emoji"), parquet.SkipPageStatistics("emoji"))
	if _, err := batch.Read(dsnp.Reaction, file); reason(err) != "too-large" || len(file) > 4<<20 {
		t.Errorf("a file of %d bytes: got %v", len(file), err)
	}
}
