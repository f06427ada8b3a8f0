-- Run this as a superuser in psql. Then give both roles a password.
CREATE ROLE xpass_owner LOGIN;
CREATE ROLE xpass_work LOGIN;
CREATE DATABASE passports OWNER xpass_owner TEMPLATE template0 ENCODING 'UTF8';
REVOKE ALL ON DATABASE passports FROM PUBLIC;
GRANT CONNECT ON DATABASE passports TO xpass_work;
\connect passports
ALTER DEFAULT PRIVILEGES FOR ROLE xpass_owner
    GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO xpass_work;
ALTER DEFAULT PRIVILEGES FOR ROLE xpass_owner GRANT USAGE ON SEQUENCES TO xpass_work;
