-- Make the transaction see every table at one moment.
SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY
