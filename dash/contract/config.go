package contract

import "github.com/freehold-net/freehold/dash/value"

// Config holds the settings of a contract, which no update may change.
type Config struct {
	// CanBeDeleted is stored, but no transition deletes a contract.
	CanBeDeleted bool
	Readonly     bool
	KeepsHistory bool
	// The defaults of the types' options.
	DocumentsKeepHistory  bool
	DocumentsMutable      bool
	DocumentsCanBeDeleted bool
	// SizedIntegerTypes chooses the width of integers in Dash's binary form of a document.
	SizedIntegerTypes bool
	Keys              BoundKeys
}

// defaultConfig returns the settings of a contract that states none.
func defaultConfig() Config {
	return Config{DocumentsMutable: true, DocumentsCanBeDeleted: true, SizedIntegerTypes: true}
}

// BoundKeys says which keys an identity may bind to a contract or a document type.
type BoundKeys struct{ Encryption, Decryption KeyMode }

// KeyMode says how many keys of one purpose may be bound. Dash's number for a mode is one less.
type KeyMode uint8

// The modes of bound keys.
const (
	// KeyNone allows no bound key.
	KeyNone KeyMode = iota
	// KeyUnique allows one, which can never be replaced.
	KeyUnique
	// KeyMultiple allows any number, all equally current.
	KeyMultiple
	// KeyLatest allows any number, of which the last added is current.
	KeyLatest
)

const (
	encryptionKeyOption = "requiresIdentityEncryptionBoundedKey"
	decryptionKeyOption = "requiresIdentityDecryptionBoundedKey"
)

func readBoundKeys(s site) BoundKeys {
	mode := func(option string) KeyMode {
		if !s.has(option) {
			return KeyNone
		}
		return KeyUnique + KeyMode(s.choice(option, 0, "one key for ever", "many keys", "many keys, the latest current"))
	}
	return BoundKeys{mode(encryptionKeyOption), mode(decryptionKeyOption)}
}

func (k BoundKeys) settings() []value.Member {
	mode := func(m KeyMode) value.Value {
		if m == KeyNone {
			return value.Value{}
		}
		return value.Uint(uint64(m - KeyUnique))
	}
	return []value.Member{value.Field(encryptionKeyOption, mode(k.Encryption)), value.Field(decryptionKeyOption, mode(k.Decryption))}
}

type flag struct {
	name string
	is   *bool
}

func (c *Config) flags() []flag {
	return []flag{
		{"canBeDeleted", &c.CanBeDeleted},
		{"readonly", &c.Readonly},
		{"keepsHistory", &c.KeepsHistory},
		{"documentsKeepHistoryContractDefault", &c.DocumentsKeepHistory},
		{"documentsMutableContractDefault", &c.DocumentsMutable},
		{"documentsCanBeDeletedContractDefault", &c.DocumentsCanBeDeleted},
		{"sizedIntegerTypes", &c.SizedIntegerTypes},
	}
}

// settings returns every setting under its name in a contract.
func (c Config) settings() value.Value {
	var members []value.Member
	for _, f := range c.flags() {
		members = append(members, value.Field(f.name, value.Bool(*f.is)))
	}
	return value.Map(append(members, c.Keys.settings()...)...)
}

func (c Config) changedFrom(other Config) value.Value {
	return value.Map(changed(other.settings(), c.settings())...)
}

// changed returns the members of after that differ in before.
func changed(before, after value.Value) (members []value.Member) {
	for _, m := range after.Members() {
		if !m.Value.Equal(before.Get(m.Name)) {
			members = append(members, m)
		}
	}
	return members
}

// readConfig also takes the two key options from the contract's top level, where the specification allows them.
func readConfig(root site) Config {
	config := defaultConfig()
	config.Keys = readBoundKeys(root)
	s, ok := root.member("config")
	if !ok || !s.is(value.KindMap) {
		return config
	}
	s = s.withoutNulls()
	s.warnOfUnknown(append(names(config.settings()), "$format_version"))
	// The first format of Dash's config is older than sized integers.
	config.SizedIntegerTypes = !s.Get("$format_version").Equal(value.Text("0"))
	for _, f := range config.flags() {
		*f.is = s.flag(f.name, *f.is)
	}
	for _, option := range []string{encryptionKeyOption, decryptionKeyOption} {
		if outer, ok := root.member(option); ok && s.has(option) && !outer.Equal(s.Get(option)) {
			outer.warn("the config sets this option too, so this value has no effect", "keep one of the two")
		}
	}
	keys := readBoundKeys(s)
	if keys.Encryption != KeyNone {
		config.Keys.Encryption = keys.Encryption
	}
	if keys.Decryption != KeyNone {
		config.Keys.Decryption = keys.Decryption
	}
	return config
}
