-- Run this as xpass_owner, once the tables are made or migrated.
REVOKE UPDATE, DELETE ON signings FROM xpass_work;
REVOKE UPDATE ON accesses FROM xpass_work;
REVOKE DELETE ON history FROM xpass_work;
