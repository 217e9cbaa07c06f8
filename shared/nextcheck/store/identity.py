"""What tells a plant's database from other SQLite files."""

#: "NXCK"
APPLICATION_ID = 0x4E58434B
