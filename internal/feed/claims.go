package feed

import (
	"github.com/freehold-net/freehold/dsnp"
	"github.com/freehold-net/freehold/dsnp/activity"
	"github.com/freehold-net/freehold/dsnp/timeline"
	"github.com/freehold-net/freehold/internal/sqlite"
)

// claimsSchema holds the live references to credentials. An attachment has the type 0, and its
// place among its document's attestations as pos. An id is never used twice.
const claimsSchema = `
	CREATE TABLE claims (id INTEGER PRIMARY KEY AUTOINCREMENT, pos INTEGER NOT NULL, author INTEGER NOT NULL, type INTEGER NOT NULL,
		subject TEXT NOT NULL, subject_hash TEXT NOT NULL, set_type TEXT NOT NULL, issuer TEXT NOT NULL, name TEXT NOT NULL,
		url TEXT NOT NULL, hash TEXT NOT NULL);
	CREATE UNIQUE INDEX claims_announced ON claims (author, hash, type) WHERE type != 0;
	CREATE INDEX claims_by_subject ON claims (subject, pos)`

// maxClaims is how many claims come with one post or user: attachments first, then the earliest announced.
const maxClaims = 64

// addClaim keeps the first announcement of an attribute set, unless it is tombstoned.
func (w *writer) addClaim(pos position, a *dsnp.Announcement) {
	subject := a.Subject
	if a.Type == dsnp.UserAttributeSet {
		subject = "dsnp://" + subject
	}
	author := userKey(a.FromID)
	w.exec("DELETE FROM claims WHERE author = ? AND hash = ? AND type = ? AND type != 0 AND pos > ?", author, a.ContentHash, a.Type, pos)
	w.exec(`INSERT OR IGNORE INTO claims SELECT NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, '', ?8, ?9
		WHERE ?2 NOT IN retired AND NOT EXISTS (SELECT 1 FROM tombstones WHERE target = ?9 AND author = ?2 AND type = ?3)`,
		pos, author, a.Type, subject, a.SubjectContentHash, a.AttributeSetType, a.Issuer, a.URL, a.ContentHash)
}

func (w *writer) tombstoneClaim(a *dsnp.Announcement) {
	w.exec("DELETE FROM claims WHERE author = ? AND hash = ? AND type = ? AND type != 0", userKey(a.FromID), a.TargetContentHash, a.TargetType)
}

// retireClaims removes what a user announced. Attachments go with their posts and profile.
func (w *writer) retireClaims(author userKey) {
	w.exec("DELETE FROM claims WHERE author = ? AND type != 0", author)
}

// attachClaims records the attestations of the post or profile at the URI subject.
func (w *writer) attachClaims(author userKey, subject string, attachments []activity.Attachment) {
	for i, a := range attachments {
		if a.Type == activity.Attestation {
			link := a.Links[0]
			w.exec("INSERT INTO claims VALUES (NULL, ?, ?, 0, ?, '', ?, '', ?, ?, ?)", i, author, subject, link.Rel, a.Name, link.Href, link.Hashes[0])
		}
	}
}

func (w *writer) detachClaims(subject string) {
	w.exec("DELETE FROM claims WHERE subject = ? AND type = 0", subject)
}

func claimsAbout(q sqlite.Querier, subject string) (claims []timeline.Claim, err error) {
	type claim struct {
		author userKey
		timeline.Claim
	}
	found, err := sqlite.All(q, func(c *claim) []any {
		return []any{&c.author, &c.Type, &c.Subject, &c.SubjectContentHash, &c.AttributeSetType, &c.Issuer, &c.Name, &c.URL, &c.ContentHash}
	}, "SELECT author, type, subject, subject_hash, set_type, issuer, name, url, hash FROM claims WHERE subject = ? ORDER BY pos LIMIT +?", subject, maxClaims)
	for _, c := range found {
		c.From = c.author.id()
		claims = append(claims, c.Claim)
	}
	return claims, err
}
